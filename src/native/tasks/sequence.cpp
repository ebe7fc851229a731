#include <fmt/format.h>

#include <algorithm>
#include <tactus/sequence.hpp>

#include "native/tasks/borrowed_entity.hpp"
#include "native/tasks/task_state.hpp"
#include "tasks/steps.hpp"

namespace tactus {
namespace {

using namespace detail;

TaskPlan& plan_of(const Sequence& sequence) { return TaskState::of(sequence).plan; }

Steps& steps_of(const Sequence& sequence) {
  return static_cast<Steps&>(*plan_of(sequence).trigger);
}

void make_sequence(TaskPlan& plan) { plan.trigger = std::make_unique<Steps>(plan); }

[[noreturn]] void refuse(const Sequence& sequence, const std::string& cause) {
  throw std::invalid_argument(fmt::format("[{}]: {}", to_string(plan_of(sequence).info), cause));
}

}  // namespace

Sequence::Sequence(Node& node, const std::string& name, const std::shared_ptr<CallbackGroup>& group)
    : Task(node, name, group) {
  make_sequence(plan_of(*this));
}

Sequence::Sequence(std::unique_ptr<TaskGroup> group, const std::string& name)
    : Task(std::move(group), name) {
  make_sequence(plan_of(*this));
}

Sequence::Step Sequence::add_input(const std::shared_ptr<PollingSubscriptionBase>& input,
                                   bool always, std::function<void(const void*)> call) {
  const std::shared_ptr<Input>& inside = PollingSubscriptionBase::input_of(input.get());
  if (plan_of(*this).is_trigger(*inside)) {
    refuse(*this,
           fmt::format("this subscription of '{}' already has a step", input->get_topic_name()));
  }
  reads(input);
  return steps_of(*this).add({inside, inside.get(), std::move(call), always});
}

Sequence::Step Sequence::always(std::function<void()> work) {
  if (!work) refuse(*this, "a step's function is empty");
  return steps_of(*this).add(
      {.call = [work = std::move(work)](const void*) { work(); }, .always = true});
}

Sequence::Step Sequence::on_new_data(const std::shared_ptr<Entity>& entity) {
  return add_source(BorrowedEntity::source_of(entity));
}

Sequence::Step Sequence::add_source(std::shared_ptr<Source> source) {
  return steps_of(*this).add({std::move(source)});
}

void Sequence::trigger_on_any() {
  trigger_when([](const std::vector<bool>& has_data) {
    return std::find(has_data.begin(), has_data.end(), true) != has_data.end();
  });
}

void Sequence::trigger_on_all() {
  trigger_when([&steps = steps_of(*this).all()](const std::vector<bool>& has_data) {
    for (std::size_t i = 0; i < steps.size(); ++i) {
      if (steps[i].source != nullptr && !has_data[i]) return false;
    }
    return true;
  });
}

void Sequence::trigger_on(Step step) {
  const auto& steps = steps_of(*this).all();
  if (step >= steps.size() || steps[step].source == nullptr) {
    refuse(*this, fmt::format("there is no step {} that can get data", step));
  }
  trigger_when([step](const std::vector<bool>& has_data) { return has_data[step]; });
}

void Sequence::trigger_always() {
  trigger_when([](const std::vector<bool>&) { return true; });
}

void Sequence::trigger_when(std::function<bool(const std::vector<bool>&)> rule) {
  plan_of(*this).check_changeable();
  if (!rule) refuse(*this, "the trigger's rule is empty");
  steps_of(*this).rule = std::move(rule);
}

void Sequence::execute() { steps_of(*this).run_round(); }

}  // namespace tactus
