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
/// Thread safety: any thread may call. Each function that returns a bool or an optional has done
/// nothing if the executor has been handed back, and the caller must then call rclcpp's own.
class Takeover final : tactus::Executor {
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

  /// Moves the nodes and groups to the stock object for good, since its loop is about to run.
  void hand_back();

private:
  struct Hook;
  void on_interrupt();
  void note_own_event();
  void spin_with_flag(Spin spin, const char* refusal);

  rclcpp::Executor& stock_;
  std::atomic<bool>& spinning_;
  const bool is_subclass_;
  Scheduler& scheduler_;
  std::shared_ptr<Registry> registry_;
  rclcpp::OnShutdownCallbackHandle on_shutdown_;

  /// Something has happened that would end rclcpp's wait, and so a `spin_once`.
  std::atomic<bool> has_own_event_{false};
  /// A cancel clears the flag at once, so the next spin call may come before the last has returned.
  std::recursive_mutex spin_mutex_;
  std::shared_mutex members_mutex_;  // `hand_back` holds it alone.
  std::atomic<bool> is_handed_back_{false};
};

}  // namespace tactus_rclcpp::detail
