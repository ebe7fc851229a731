#pragma once

#include <functional>
#include <memory>
#include <string>
#include <tactus/logical_time.hpp>
#include <tactus/output.hpp>
#include <tactus/polling_subscription.hpp>
#include <vector>

namespace tactus {

class CallbackGroup;
class Node;

namespace detail {

class TaskGroup;
struct TaskState;
// Their names in version 1.0.
using TaskHome = TaskGroup;
using TaskInside = TaskState;

struct StampedInput {
  std::shared_ptr<Input> input;
  std::function<Duration(const void*)> stamp_of;
};

inline Duration as_stamp(Duration stamp) { return stamp; }
template <class Clock, class Unit>
Duration as_stamp(std::chrono::time_point<Clock, Unit> stamp) {
  return stamp.time_since_epoch();
}
template <class RosTime, class = decltype(RosTime::nanosec)>
Duration as_stamp(const RosTime& stamp) {
  return std::chrono::seconds(stamp.sec) + Duration(stamp.nanosec);
}

}  // namespace detail

/// An input for `triggered_by_match`. `stamp_of` is a function or a member that gives a message's
/// duration, time point or ROS time; without it, that is `header.stamp`.
template <class T, class StampOf>
detail::StampedInput stamped(const std::shared_ptr<PollingSubscription<T>>& input,
                             StampOf stamp_of) {
  return {detail::PollingSubscriptionBase::input_of(input.get()), [stamp_of](const void* message) {
            return detail::as_stamp(std::invoke(stamp_of, *static_cast<const T*>(message)));
          }};
}
template <class T>
detail::StampedInput stamped(const std::shared_ptr<PollingSubscription<T>>& input) {
  return stamped(input, [](const T& message) { return message.header.stamp; });
}

/// Work that is called once when its condition holds, and reads its inputs itself.
///
/// Declare its inputs and outputs from one thread, before an executor's `add`; later that throws
/// std::logic_error. Its calls never overlap each other, even in a reentrant group.
class Task {
public:
  /// Without a group it is in the node's default group.
  Task(Node& node, const std::string& name, const std::shared_ptr<CallbackGroup>& group = {});
  virtual ~Task();
  Task(const Task&) = delete;
  Task& operator=(const Task&) = delete;

  virtual void execute() = 0;
  /// Follows an `execute` that has ended after its logical deadline. By default it warns once.
  virtual void on_overrun(Duration late);

  /// Each message brings about a call, unless an earlier call has already read or taken it.
  void triggered_by(const std::shared_ptr<detail::PollingSubscriptionBase>& input);
  /// Instead: it is called when each input has a message whose stamp lies within `tolerance` of
  /// all the others'. In the call, each of these inputs holds just that message.
  void triggered_by_match(Duration tolerance, const std::vector<detail::StampedInput>& inputs);
  /// An input whose messages wake nobody.
  void reads(const std::shared_ptr<detail::PollingSubscriptionBase>& input);
  /// Hides from each call the messages that arrive during it.
  void latch_inputs();

  /// `publisher` is of either way in. Used directly, it sends at once, also under logical time.
  template <class Publisher, class T = typename Publisher::PublishedType>
  [[nodiscard]] Output<T> writes(std::shared_ptr<Publisher> publisher) {
    auto outbox = std::make_shared<detail::OutboxTo<T, Publisher>>(std::move(publisher));
    add_outbox(outbox);
    return Output<T>(std::move(outbox));
  }

protected:
  Task(std::unique_ptr<detail::TaskGroup> group, const std::string& name);

private:
  friend struct detail::TaskState;
  void add_outbox(std::shared_ptr<detail::Outbox> outbox);

  std::unique_ptr<detail::TaskState> inside_;
};

}  // namespace tactus
