#include "tasks/task_plan.hpp"

#include <algorithm>
#include <stdexcept>

namespace tactus::detail {

void Trigger::connect(const std::shared_ptr<EventSink>& sink) {
  if (sink == nullptr) return;
  for (Source* source : sources()) source->connect(sink);
}

void Trigger::disconnect() {
  for (Source* source : sources()) source->disconnect();
}

bool AnyMessage::fires(ReleaseCause cause) {
  return cause != ReleaseCause::event || std::ranges::any_of(inputs, &Source::run);
}

bool ReentryGuard::enter(const std::shared_ptr<EventSink>& sink) noexcept {
  std::shared_ptr<EventSink> earlier;
  const os::Guard guard(mutex_);
  if (!std::exchange(is_taken_, true)) return true;
  earlier = std::exchange(waiting_sink_, sink);
  events_ = earlier == sink ? events_ + 1 : 1;
  return false;
}

void ReentryGuard::leave() noexcept {
  os::Lock lock(mutex_);
  is_taken_ = false;
  const std::shared_ptr<EventSink> sink = std::move(waiting_sink_);
  const std::size_t events = std::exchange(events_, 0);
  lock.unlock();
  if (sink != nullptr) sink->release(events);
}

void TaskPlan::check_changeable() const {
  if (is_in_executor) {
    throw std::logic_error("[" + to_string(info) +
                           "] cannot be changed while it is in an executor");
  }
}

void TaskPlan::add_input(const std::shared_ptr<Input>& input) {
  check_changeable();
  if (std::ranges::find(inputs, input) == inputs.end()) inputs.push_back(input);
}

bool TaskPlan::is_trigger(const Input& input) const {
  return std::ranges::count(trigger->sources(), &input) != 0;
}

}  // namespace tactus::detail
