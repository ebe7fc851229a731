#pragma once

#include <chrono>  // events_queue.hpp needs it.
#include <map>
#include <rclcpp/experimental/executors/events_executor/events_queue.hpp>
#include <vector>

#include "tactus_rclcpp/common.hpp"

namespace tactus_rclcpp::detail {

using rclcpp::experimental::executors::EventsQueue;
using rclcpp::experimental::executors::ExecutorEvent;
using rclcpp::experimental::executors::ExecutorEventType;

/// Leads events through the EventsQueue that a user gave to EventsExecutor. This is itself a job,
/// which runs when no other is ready and moves one event from the queue to its job. So the queue
/// decides the order, and an event that it drops is never run. Any thread may call.
class UserQueue final : public Source, public std::enable_shared_from_this<UserQueue> {
public:
  UserQueue(EventsQueue::UniquePtr queue, bool takes_timers);

  /// Returns what to attach in place of `source`. `key` and `type` are what the stock executor
  /// would show the queue.
  std::vector<SourcePtr> divert(SourcePtr source, const void* key, ExecutorEventType type);

  void connect(const SinkPtr& sink) override { sink_ = sink; }
  void disconnect() override {}
  bool run() override;

private:
  class QueueInput;
  class Diverted;

  void enqueue(const ExecutorEvent& event);
  void ask_for_runs();

  const EventsQueue::UniquePtr queue_;
  const bool takes_timers_;
  SinkPtr sink_;
  os::Mutex mutex_;                      // Guards the rest.
  std::map<const void*, SinkPtr> jobs_;  // By entity key.
  std::size_t runs_asked_for_ = 0;
};

}  // namespace tactus_rclcpp::detail
