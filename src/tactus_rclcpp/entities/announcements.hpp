#pragma once

#include <optional>
#include <rclcpp/waitable.hpp>

#include "tactus_rclcpp/entities/sources.hpp"

namespace tactus_rclcpp::detail {

/// The events that a waitable has announced through its ready callback and that are yet to be
/// served. No event is announced twice, so the object stays with the waitable wherever that moves.
///
/// Thread safety: any thread may call. The lock comes after the waitable's, and before a sink's.
class Announcements {
public:
  /// Sets the waitable's ready callback. Returns null if it throws, or does not keep the callback.
  static std::shared_ptr<Announcements> listen_to(const WaitablePtr& waitable);

  /// While this lives, announcements that the calling thread causes are ignored. A waitable that is
  /// added to a wait set triggers its guard condition again if it has work, which is no new event.
  class Ignored {
  public:
    explicit Ignored(const Announcements* announcements);
    ~Ignored();
    Ignored(const Ignored&) = delete;

  private:
    const Announcements* const outer_;
  };

  /// False once someone else has set or cleared the callback. The sink then gets an event.
  [[nodiscard]] bool is_listening() const;
  /// Reports the waiting events, and all later ones, to `sink` and to no earlier sink.
  void report_to(const SinkPtr& sink);
  /// Clears the callback of `waitable`, which may be null, unless another sink has taken over.
  void stop_reporting_to(const SinkPtr& sink, rclcpp::Waitable* waitable) noexcept;

  /// Call it before each look at the waitable in a wait set. Returns how many ids have had an event
  /// since the last look.
  std::size_t note_look();
  /// Forgets the events from before `report_to` that no look had followed by then.
  void drop_backlog();
  /// Takes one event, and returns its id. The ids take turns. With `before_look`, it takes no event
  /// that has come since the last look, because the next look will find its trigger.
  std::optional<int> take(bool before_look = false);

private:
  struct Count {
    int id = 0;
    std::size_t waiting = 0;
    std::size_t since_look = 0;
    std::size_t backlog = 0;
  };
  void add(std::size_t count, int id);

  mutable os::Mutex mutex_;
  std::vector<Count> counts_;
  SinkPtr sink_;
  bool is_listening_ = false;
};

}  // namespace tactus_rclcpp::detail
