#pragma once

#include <optional>
#include <rclcpp/waitable.hpp>

#include "tactus_rclcpp/entities/sources.hpp"

namespace tactus_rclcpp::detail {

/// The events that a waitable has announced through its ready callback and that are yet to be
/// served. There is one for each waitable, whichever group and executor have it, since no event is
/// announced twice. Any thread may call.
class Announcements {
public:
  /// Sets the waitable's ready callback. Returns null if it throws, or does not keep the callback.
  static std::shared_ptr<Announcements> listen_to(const rclcpp::Waitable::SharedPtr& waitable);

  /// While it lives, what this thread makes `announcements` hear is no event. A waitable triggers
  /// its guard condition again when asked, so that a wait set sees that it still has work.
  class Ignored {
  public:
    explicit Ignored(const Announcements* announcements);
    ~Ignored();
    Ignored(const Ignored&) = delete;

  private:
    const Announcements* const outer_;
  };

  /// False once someone else has set or cleared the callback. The port then gets an event.
  [[nodiscard]] bool is_listening() const;
  /// Reports what is waiting, and all that comes, to `sink` and to no earlier one.
  void report_to(const SinkPtr& sink);
  /// Clears the callback of `waitable`, which may be null, unless another port has taken over.
  void stop_reporting_to(const SinkPtr& sink, rclcpp::Waitable* waitable) noexcept;

  /// Call it before looking at the waitable in a wait set. Returns how many ids have had an event
  /// since the last call.
  std::size_t note_look();
  /// Forgets those from before `report_to` that no look had followed by then.
  void drop_backlog();
  /// The id of one event. The ids take turns. With `before_look`, none that has come since the last
  /// look, whose trigger the next look is yet to find.
  std::optional<int> take(bool before_look = false);

private:
  struct Count {
    int id = 0;
    std::size_t waiting = 0;
    std::size_t since_look = 0;
    std::size_t backlog = 0;
  };
  void add(std::size_t count, int id);

  mutable tactus::detail::os::Mutex mutex_;
  std::vector<Count> counts_;
  SinkPtr sink_;
  bool is_listening_ = false;
};

}  // namespace tactus_rclcpp::detail
