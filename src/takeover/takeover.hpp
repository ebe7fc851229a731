#pragma once

#include <shared_mutex>

#include "tactus_rclcpp/registry.hpp"

namespace tactus_rclcpp::detail {

/// Does the work of one stock single-, static- or multi-threaded executor.
///
/// It is the drop-in with the stock object as its base class. That object gets no nodes, and keeps
/// its `spinning` flag, so `cancel` and `is_spinning` stay rclcpp's. Where the drop-in differs from
/// rclcpp on purpose, this class does as rclcpp does.
///
/// Thread safety: any thread may call. A function returns false or nothing if the executor has been
/// handed back, and the caller must then call rclcpp's own.
class Takeover final : tactus::Executor, public std::enable_shared_from_this<Takeover> {
public:
  using Groups = std::vector<WeakGroup>;

  /// Made at the first call, and destroyed with `stock`. Null if `stock` cannot be taken over.
  static Takeover* of(rclcpp::Executor& stock);
  /// Null unless `of` has made one.
  static Takeover* find(rclcpp::Executor& stock);

  Takeover(rclcpp::Executor& stock, const Preset& preset);
  ~Takeover() override;

  /// Calls `edit` to add or remove something.
  bool change(const std::function<void(Registry&)>& edit, bool notify);
  std::optional<Groups> groups(bool manual, bool automatic);

  bool spin_until_cancelled();
  bool spin_ready(Duration max_duration, bool exhaustive);
  /// The caller has set the `spinning` flag.
  bool spin_for_one(Duration timeout);

  /// Moves the nodes and groups to the stock object for good, and ends our spin call.
  void hand_back(const char* reason);

private:
  struct Hook;
  void on_interrupt();
  void note_own_event();
  bool spin_with_flag(Spin spin, const char* refusal);
  bool begin_call();

  rclcpp::Executor& stock_;
  std::atomic<bool>& spinning_;
  const bool is_subclass_;
  Scheduler& scheduler_;
  std::shared_ptr<Registry> registry_;

  /// Something has happened that would end rclcpp's wait, and so a `spin_once`.
  std::atomic<bool> has_own_event_{false};
  std::atomic<bool> is_in_call_{false};
  /// A cancel clears the flag at once. So a spin call has begun before the last had returned, and
  /// the flag is now the later one's.
  std::atomic<bool> have_calls_overlapped_{false};
  std::shared_mutex members_mutex_;  // `hand_back` holds it alone.
  std::atomic<bool> is_handed_back_{false};
};

}  // namespace tactus_rclcpp::detail
