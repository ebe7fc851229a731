#include <fmt/format.h>

#include <tactus/executor.hpp>

#include "config/schedule.hpp"
#include "config_file/writer.hpp"
#include "native/executor/membership.hpp"
#include "native/tasks/task_state.hpp"
#include "os/file.hpp"
#include "os/thread.hpp"
#include "tasks/task_runner.hpp"

namespace tactus {
namespace {

using namespace detail;
using Mode = Spin::Mode;

template <class T>
T& required(const std::shared_ptr<T>& pointer, const char* what) {
  if (pointer == nullptr) throw std::invalid_argument(fmt::format("the {} is null", what));
  return *pointer;
}

TimePoint in_unless_zero(Duration max_duration) {
  if (max_duration < Duration::zero()) {
    throw std::invalid_argument("max_duration must be greater than or equal to 0");
  }
  return max_duration == Duration::zero() ? never : time_in(max_duration);
}

void add_task(Executor& executor, const std::shared_ptr<Task>& task, TaskOptions options) {
  TaskState& state = TaskState::of(required(task, "task"));
  options.execute = [&self = *task] { self.execute(); };
  options.on_overrun = [&self = *task](Duration late) { self.on_overrun(late); };
  const std::shared_ptr<TaskPlan> plan(task, &state.plan);  // Through it the runner owns the task.
  const auto runner = std::make_shared<TaskRunner>(plan, std::move(options));
  try {
    ExecutorState::of(executor).group_table.add_task(state.group->id, runner,
                                                     [&] { state.group->join(executor); });
  } catch (...) {
    state.group->leave(executor);
    throw;
  }
}

template <class Call>
auto with_executor(const std::shared_ptr<Node>& node, Call call) {
  SingleThreadedExecutor executor;
  executor.add_node(node);
  return call(executor);
}

}  // namespace

std::size_t ExecutorState::thread_count(std::size_t asked) {
  if (asked > most_threads) {
    throw std::invalid_argument(
        fmt::format("an executor can have at most {} threads, not {}", most_threads, asked));
  }
  return asked != 0 ? asked : std::max<std::size_t>(os::current_cpus().size(), 2);
}

ExecutorState::ExecutorState(Preset preset) : scheduler(std::move(preset)) {
  scheduler.alive_checks.emplace_back(ok);
}

Executor::Executor(std::size_t threads, OrderFactory order)
    : Executor(Preset{ExecutorState::thread_count(threads), std::move(order)}) {}

Executor::Executor(Preset preset) : state_(std::make_shared<ExecutorState>(std::move(preset))) {}

Executor::~Executor() { Membership::forget(*this); }

void Executor::add_node(const std::shared_ptr<Node>& node) {
  Membership::add(*this, required(node, "node"));
}

void Executor::add_callback_group(const std::shared_ptr<CallbackGroup>& group) {
  Membership::add(*this, required(group, "callback group"), GroupReason::user);
}

void Executor::remove_node(const std::shared_ptr<Node>& node) {
  Membership::remove(*this, required(node, "node"));
}

void Executor::remove_callback_group(const std::shared_ptr<CallbackGroup>& group) {
  Membership::remove(*this, required(group, "callback group"), GroupReason::user);
}

void Executor::add(const std::shared_ptr<Task>& task) { add_task(*this, task, {}); }

void Executor::add(const std::shared_ptr<Task>& task, std::function<bool()> condition) {
  if (!condition) throw std::invalid_argument("the task's condition is empty");
  add_task(*this, task, {.condition = std::move(condition)});
}

void Executor::add(const std::shared_ptr<Task>& task, Duration period) {
  add_task(*this, task, {.period = period});
}

void Executor::add(const std::shared_ptr<Task>& task, const LogicalTime& timing) {
  add_task(*this, task, {.logical_time = timing});
}

void Executor::remove(const std::shared_ptr<Task>& task) {
  const TaskState& state = TaskState::of(required(task, "task"));
  DeferredCleanup cleanup;
  if (!state_->group_table.remove_task(state.group->id, state.plan, cleanup)) {
    throw std::runtime_error("[" + to_string(state.plan.info) + "] is not in this executor");
  }
  // A callback may have removed the task during a run that still goes on, and added it again.
  cleanup.removals.merge(PendingRemovals::of_task(state.group->id, state.plan.info.name));
  state_->await(cleanup.removals);
  state.group->leave(*this);
}

void Executor::spin() { state_->scheduler.spin({}); }

void Executor::spin_for(Duration duration) { state_->scheduler.spin({.limit = time_in(duration)}); }

bool Executor::spin_until(const std::function<bool()>& done, Duration timeout) {
  if (!done) throw std::invalid_argument("spin_until needs a condition");
  const Spin spin{Mode::all_workers, time_in(timeout), [&] { return done(); },
                  std::chrono::milliseconds(5)};
  return state_->scheduler.spin(spin) == SpinEnd::done;
}

void Executor::spin_once(Duration timeout) {
  state_->scheduler.spin({Mode::once, time_in(timeout)});
}

void Executor::spin_some(Duration max_duration) {
  state_->scheduler.spin({Mode::some, in_unless_zero(max_duration)});
}

void Executor::spin_all(Duration max_duration) {
  state_->scheduler.spin({Mode::all, in_unless_zero(max_duration)});
}

void Executor::cancel() { state_->scheduler.cancel(); }

bool Executor::is_spinning() const noexcept { return state_->scheduler.is_spinning(); }

void Executor::set_schedule(Schedule schedule) {
  check(schedule, Simulation::active() == nullptr);
  state_->scheduler.apply_schedule(std::make_shared<AppliedSchedule>(std::move(schedule)));
  state_->attach_all();
}

void Executor::write_schedule_template(const std::string& path) const {
  state_->attach_all();
  const JobTable& job_table = state_->scheduler.job_table;
  os::write_file(path,
                 template_text(job_table.schedule()->matcher.schedule, job_table.callbacks()));
}

void Executor::on_exception(std::function<void(std::exception_ptr)> handler) {
  state_->scheduler.set_exception_handler(std::move(handler));
}

void Executor::on_deadline_miss(std::function<void(const DeadlineMiss&)> handler) {
  state_->scheduler.set_miss_handler(std::move(handler));
  state_->attach_all();
}

void Executor::enable_statistics() {
  state_->scheduler.job_table.start_counting();
  state_->attach_all();
}

Statistics Executor::statistics() const { return state_->scheduler.job_table.statistics(); }

SingleThreadedExecutor::SingleThreadedExecutor()
    : Executor(Preset{1, orders::round_robin, "SingleThreadedExecutor"}) {}

StaticSingleThreadedExecutor::StaticSingleThreadedExecutor()
    : Executor(Preset{1, orders::round_robin, "StaticSingleThreadedExecutor"}) {}

EventsExecutor::EventsExecutor() : Executor(Preset{1, orders::fifo, "EventsExecutor"}) {}

void spin(const std::shared_ptr<Node>& node) {
  with_executor(node, [](Executor& executor) { executor.spin(); });
}

void spin_for(const std::shared_ptr<Node>& node, Duration duration) {
  with_executor(node, [&](Executor& executor) { executor.spin_for(duration); });
}

void spin_some(const std::shared_ptr<Node>& node) {
  with_executor(node, [](Executor& executor) { executor.spin_some(); });
}

void spin_all(const std::shared_ptr<Node>& node, Duration max_duration) {
  with_executor(node, [&](Executor& executor) { executor.spin_all(max_duration); });
}

bool spin_until(const std::shared_ptr<Node>& node, const std::function<bool()>& done,
                Duration timeout) {
  return with_executor(node, [&](Executor& each) { return each.spin_until(done, timeout); });
}

FutureReturnCode spin_until_future_complete(const std::shared_ptr<Node>& node,
                                            const FutureBase& future, Duration timeout) {
  return with_executor(node, [&](Executor& executor) {
    return executor.spin_until_future_complete(future, timeout);
  });
}

}  // namespace tactus
