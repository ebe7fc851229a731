#include "sched/task_plan.hpp"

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
