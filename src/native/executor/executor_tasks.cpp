// Tasks joining and leaving an executor.

#include <algorithm>

#include "native/executor/executor_state.hpp"
#include "native/tasks/task_home.hpp"
#include "tasks/task_runner.hpp"

namespace tactus {
namespace {

using namespace detail;

TaskInside& inside_of(const std::shared_ptr<Task>& task) {
  if (task == nullptr) throw std::invalid_argument("the task is null");
  return TaskInside::of(*task);
}

void attach(ExecutorState& state, const GroupId& group, const std::shared_ptr<Source>& source) {
  state.scheduler.job_table.attach(group, {&source, 1});
}

void detach(ExecutorState& state, const std::shared_ptr<Source>& source, PendingRemovals& removals,
            ExecutorState::Remains& remains) {
  removals.merge(state.scheduler.job_table.detach({&source, 1}));
  remains.push_back(source);
}

using TaskEntry = decltype(ExecutorState::tasks)::iterator;

TaskEntry find_task(ExecutorState& state, const TaskInside& task) {
  const auto [first, last] = state.tasks.equal_range(task.home->group);
  const auto found = std::find_if(
      first, last, [&](const auto& each) { return each.second->plan.get() == &task.plan; });
  return found != last ? found : state.tasks.end();
}

// A group stays while a task of its own is listed, and takes those along if it is made to leave.
// So if the task is still listed after the join, its group is here. Returns with
// `membership_mutex()`.
os::Lock bring_group(Executor& executor, const TaskInside& task,
                     const std::shared_ptr<TaskRunner>& runner) {
  ExecutorState& state = ExecutorState::of(executor);
  os::Lock lock(membership_mutex());
  do {
    state.tasks.emplace(task.home->group, runner);
    try {
      const os::Unlocked unlocked(lock);
      task.home->join(executor);
    } catch (...) {
      if (const auto entry = find_task(state, task); entry != state.tasks.end()) {
        state.tasks.erase(entry);
      }
      throw;
    }
  } while (find_task(state, task) == state.tasks.end());
  return lock;
}

void add_task(Executor& executor, const std::shared_ptr<Task>& task, TaskOptions options) {
  TaskInside& inside = inside_of(task);
  options.execute = [&self = *task] { self.execute(); };
  options.on_overrun = [&self = *task](Duration late) { self.on_overrun(late); };
  // The runner holds the task through its plan.
  const auto runner = std::make_shared<TaskRunner>(std::shared_ptr<TaskPlan>(task, &inside.plan),
                                                   std::move(options));
  ExecutorState& state = ExecutorState::of(executor);
  const os::Lock lock = bring_group(executor, inside, runner);
  if (runner->has_logical_time()) {
    if (state.let_clock == nullptr) {
      state.let_clock = std::make_shared<LetClock>();
      attach(state, {state.let_clock}, state.let_clock);
    }
    runner->let_clock = state.let_clock;
  }
  attach(state, inside.home->group, runner);
}

void remove_range(ExecutorState& state, TaskEntry first, TaskEntry last, PendingRemovals& removals,
                  ExecutorState::Remains& remains) {
  for (auto entry = first; entry != last; ++entry) detach(state, entry->second, removals, remains);
  state.tasks.erase(first, last);
  if (state.let_clock != nullptr && state.let_clock->empty()) {
    detach(state, std::exchange(state.let_clock, nullptr), removals, remains);
  }
}

}  // namespace

void ExecutorState::remove_tasks(const GroupId& group, PendingRemovals& removals,
                                 Remains& remains) {
  const auto [first, last] = tasks.equal_range(group);
  remove_range(*this, first, last, removals, remains);
}

void ExecutorState::remove_all_tasks(PendingRemovals& removals, Remains& remains) {
  remove_range(*this, tasks.begin(), tasks.end(), removals, remains);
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
  const TaskInside& inside = inside_of(task);
  PendingRemovals removals;
  ExecutorState::Remains remains;
  {
    const os::Guard guard(membership_mutex());
    const auto entry = find_task(*state_, inside);
    if (entry == state_->tasks.end()) {
      throw std::runtime_error("[" + to_string(inside.plan.info) + "] is not in this executor");
    }
    remove_range(*state_, entry, std::next(entry), removals, remains);
  }
  // A callback may have removed it during a run, and added it again.
  removals.merge(PendingRemovals::of_task(inside.home->group, inside.plan.info.name));
  state_->await(removals);
  inside.home->leave(*this);
}

}  // namespace tactus
