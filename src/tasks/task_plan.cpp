#include "tasks/task_plan.hpp"

#include <algorithm>
#include <stdexcept>

namespace tactus::detail {

void Trigger::connect(const std::shared_ptr<Port>& port) {
  if (port == nullptr) return;
  for (Source* source : sources()) source->connect(port);
}

void Trigger::disconnect() {
  for (Source* source : sources()) source->disconnect();
}

bool AnyMessage::fires(Occasion occasion) {
  return occasion != Occasion::event || std::ranges::any_of(inputs, &Source::run);
}

bool Turnstile::enter(const std::shared_ptr<Port>& port) noexcept {
  std::shared_ptr<Port> earlier;
  const os::Guard guard(mutex_);
  if (!std::exchange(is_taken_, true)) return true;
  earlier = std::exchange(held_back_, port);
  events_ = earlier == port ? events_ + 1 : 1;
  return false;
}

void Turnstile::leave() noexcept {
  os::Lock lock(mutex_);
  is_taken_ = false;
  const std::shared_ptr<Port> port = std::move(held_back_);
  const std::size_t events = std::exchange(events_, 0);
  lock.unlock();
  if (port != nullptr) port->release(events);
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
