#include "tasks/task_runner.hpp"

#include <stdexcept>

#include "dispatch/simulation.hpp"
#include "os/clock.hpp"

namespace tactus::detail {
namespace {

SourceTraits traits_of(const TaskPlan& plan, const TaskOptions& options) {
  const auto refuse = [&](const char* cause) {
    throw std::invalid_argument("[" + to_string(plan.info) + "] " + cause);
  };
  CallbackInfo info = plan.info;
  std::size_t depth = 0;
  if (const auto period = options.logical_time ? options.logical_time->period : options.period) {
    if (*period <= Duration::zero()) refuse("needs a positive period");
    info.period = *period;
    depth = 1;
  } else {
    for (const Source* source : plan.trigger->sources()) depth += source->traits.depth;
    if (depth == 0) refuse("would never run: give it a triggering input or a period");
  }
  if (const auto& timing = options.logical_time) {
    if (timing->deadline <= Duration::zero() || timing->deadline > timing->period) {
      refuse("needs a logical deadline that is positive and at most its period");
    }
  }
  SourceTraits traits = describe(std::move(info), depth);
  traits.serial = true;
  return traits;
}

}  // namespace

TaskRunner::TaskRunner(std::shared_ptr<TaskPlan> its_plan, TaskOptions options)
    : Source(traits_of(*its_plan, options)),
      plan(std::move(its_plan)),
      options_(std::move(options)) {
  if (plan->is_in_executor.exchange(true)) {
    throw std::runtime_error("[" + to_string(plan->info) +
                             "] has already been added to an executor");
  }
  has_claimed_task_ = true;
  try {
    for (const auto& input : plan->inputs) {
      if (!is_latched(*input) && !plan->is_trigger(*input)) continue;
      input->claim();
      claimed_.push_back(input.get());
    }
  } catch (...) {
    give_up_claims();
    throw;
  }
}

bool TaskRunner::is_latched(const Input& input) const {
  return has_logical_time() || plan->latches_inputs ||
         (plan->trigger->selects_messages() && plan->is_trigger(input));
}

void TaskRunner::give_up_claims() noexcept {
  for (Input* input : std::exchange(claimed_, {})) input->give_up();
  if (std::exchange(has_claimed_task_, false)) plan->is_in_executor = false;
}

void TaskRunner::connect(const std::shared_ptr<EventSink>& sink) {
  sink_ = sink;
  for (Input* input : claimed_) input->set_latched(is_latched(*input));
  plan->trigger->connect(is_periodic() ? nullptr : sink);
  if (has_logical_time()) {
    member_ = std::make_shared<LetClock::Member>(*plan, *options_.logical_time, sink);
    let_clock->add(member_);
  } else if (is_periodic()) {
    due_ = time_in(traits.info->period);
    sink->arm(due_, 0);
  }
}

void TaskRunner::disconnect() {
  if (member_ != nullptr) let_clock->remove(member_);
  plan->trigger->disconnect();
  for (Input* input : claimed_) input->set_latched(false);
  give_up_claims();
}

bool TaskRunner::run() {
  if (!plan->reentry_guard.enter(sink_)) return false;
  const auto leave = [](ReentryGuard* reentry_guard) { reentry_guard->leave(); };
  const std::unique_ptr<ReentryGuard, decltype(leave)> inside(&plan->reentry_guard);
  if (has_logical_time()) return run_in_logical_time();
  if (is_periodic()) arm_next_period();
  if (plan->latches_inputs) {
    for (const auto& input : plan->inputs) input->latch();
  }
  return call(is_periodic() ? ReleaseCause::period : ReleaseCause::event);
}

void TaskRunner::arm_next_period() {
  const auto [due, skipped] =
      os::next_on_grid(due_, traits.info->period, std::max(quick_now(), due_));
  due_ = due;
  sink_->arm(due_, skipped);
}

bool TaskRunner::call(ReleaseCause cause) {
  if (!plan->trigger->fires(cause)) return false;
  if (options_.condition && !options_.condition()) return false;
  options_.execute();
  return true;
}

bool TaskRunner::run_in_logical_time() {
  for (const auto& output : plan->outputs) {
    output->discard();
    output->holds = options_.logical_time->hold_outputs;
  }
  const auto finish = [this] {
    for (const auto& output : plan->outputs) output->holds = false;
    return let_clock->finish(member_);
  };
  bool called = false;
  try {
    called = call(ReleaseCause::logical_time);
  } catch (...) {
    finish();
    throw;
  }
  if (const Duration late = finish(); late > Duration::zero()) options_.on_overrun(late);
  return called;
}

}  // namespace tactus::detail
