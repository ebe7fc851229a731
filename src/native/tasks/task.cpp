#include <fmt/format.h>

#include <algorithm>

#include "native/executor/membership.hpp"
#include "native/tasks/task_state.hpp"
#include "os/log.hpp"
#include "tasks/stamp_match.hpp"
#include "util/text.hpp"

namespace tactus {
namespace {

using namespace detail;

class NativeTaskGroup final : public TaskGroup {
public:
  explicit NativeTaskGroup(std::shared_ptr<CallbackGroup> its_group)
      : TaskGroup(its_group->node_name, its_group->id), group_(std::move(its_group)) {}

  void join(Executor& executor) override { Membership::add(executor, *group_, GroupReason::task); }
  void leave(Executor& executor) override {
    Membership::remove(executor, *group_, GroupReason::task);
  }

private:
  const std::shared_ptr<CallbackGroup> group_;
};

AnyMessage& plain_trigger(TaskPlan& plan) {
  auto* trigger = dynamic_cast<AnyMessage*>(plan.trigger.get());
  if (trigger == nullptr) {
    throw std::logic_error(
        fmt::format("[{}] already has a trigger of another kind", to_string(plan.info)));
  }
  return *trigger;
}

}  // namespace

Task::Task(Node& node, const std::string& name, const std::shared_ptr<CallbackGroup>& group)
    : Task(std::make_unique<NativeTaskGroup>(Membership::group_for(node, group)), name) {}

Task::Task(std::unique_ptr<TaskGroup> group, const std::string& name)
    : inside_(std::make_unique<TaskState>()) {
  if (name.empty()) {
    throw std::invalid_argument(fmt::format("a task of node '{}' needs a name", group->node));
  }
  inside_->plan.info = {CallbackKind::task, group->node, name};
  inside_->group = std::move(group);
}

Task::~Task() = default;

void Task::on_overrun(Duration late) {
  if (std::exchange(inside_->has_warned_of_overrun, true)) return;
  os::warn(
      fmt::format("[{}] ended {} after its logical deadline; to learn of further overruns, "
                  "override Task::on_overrun",
                  to_string(inside_->plan.info), rounded_text(late)));
}

void Task::triggered_by(const std::shared_ptr<PollingSubscriptionBase>& input) {
  AnyMessage& trigger = plain_trigger(inside_->plan);
  reads(input);
  Input& added = *PollingSubscriptionBase::input_of(input.get());
  if (!inside_->plan.is_trigger(added)) trigger.inputs.push_back(&added);
}

void Task::triggered_by_match(Duration tolerance, const std::vector<StampedInput>& inputs) {
  TaskPlan& plan = inside_->plan;
  plan.check_changeable();
  if (!plain_trigger(plan).inputs.empty()) {
    throw std::logic_error(
        fmt::format("[{}] already has a trigger of another kind", to_string(plan.info)));
  }
  const auto is_repeated = [&](const StampedInput& each) {
    return std::ranges::count(inputs, each.input, &StampedInput::input) > 1;
  };
  if (tolerance < Duration::zero() || inputs.empty() || std::ranges::any_of(inputs, is_repeated)) {
    throw std::invalid_argument(
        fmt::format("[{}] needs distinct inputs to match, and a tolerance that is not negative",
                    to_string(plan.info)));
  }
  auto match = std::make_unique<StampMatch>(tolerance);
  for (const StampedInput& each : inputs) {
    plan.add_input(each.input);
    match->add(*each.input, each.stamp_of);
  }
  plan.trigger = std::move(match);
}

void Task::reads(const std::shared_ptr<PollingSubscriptionBase>& input) {
  inside_->plan.add_input(PollingSubscriptionBase::input_of(input.get()));
}

void Task::latch_inputs() {
  inside_->plan.check_changeable();
  inside_->plan.latches_inputs = true;
}

void Task::add_outbox(std::shared_ptr<Outbox> outbox) {
  inside_->plan.check_changeable();
  inside_->plan.outputs.push_back(std::move(outbox));
}

}  // namespace tactus
