#include "native/executor/group_table.hpp"

#include <algorithm>

#include "tasks/task_runner.hpp"

namespace tactus::detail {

std::optional<GroupReason> GroupTable::reason_of(const GroupId& group) const {
  const os::Guard guard(mutex_);
  const auto entry = reasons_.find(group);
  return entry != reasons_.end() ? std::optional(entry->second) : std::nullopt;
}

void GroupTable::add(const GroupId& group, GroupReason reason) {
  const os::Guard guard(mutex_);
  reasons_[group] = reason;
}

bool GroupTable::adopt_task_group(const GroupId& group, GroupReason reason) {
  const os::Guard guard(mutex_);
  const auto entry = reasons_.find(group);
  if (entry == reasons_.end()) return false;
  if (entry->second != GroupReason::task) return reason == GroupReason::task;
  entry->second = reason;
  return true;
}

bool GroupTable::is_unused_task_group(const GroupId& group) const {
  const os::Guard guard(mutex_);
  const auto entry = reasons_.find(group);
  return entry != reasons_.end() && entry->second == GroupReason::task && !tasks_.contains(group);
}

PendingRemovals GroupTable::remove(const GroupId& group, KeepAlive& keep_alive) {
  const os::Guard guard(mutex_);
  reasons_.erase(group);
  const auto [first, last] = tasks_.equal_range(group);
  return remove_tasks(first, last, keep_alive);
}

// The task is listed first, so that its group never looks unused. Another thread may still remove
// the group while the lock is released. That takes the task along, which is then listed again.
void GroupTable::add_task(const GroupId& group, const std::shared_ptr<TaskRunner>& runner,
                          const std::function<void()>& bring_group) {
  os::Lock lock(mutex_);
  try {
    while (find_task(group, *runner->plan) == tasks_.end()) {
      tasks_.emplace(group, runner);
      const os::Unlocked unlocked(lock);
      bring_group();
    }
    if (runner->has_logical_time() && let_clock_ == nullptr) {
      const auto clock = std::make_shared<LetClock>();
      jobs_.attach({clock}, {{clock}});
      let_clock_ = clock;
    }
    if (runner->has_logical_time()) runner->let_clock = let_clock_;
    jobs_.attach(group, {{runner}});
  } catch (...) {
    if (const auto it = find_task(group, *runner->plan); it != tasks_.end()) tasks_.erase(it);
    throw;
  }
}

bool GroupTable::remove_task(const GroupId& group, const TaskPlan& task, DeferredCleanup& cleanup) {
  const os::Guard guard(mutex_);
  const auto entry = find_task(group, task);
  if (entry == tasks_.end()) return false;
  cleanup.removals.merge(remove_tasks(entry, std::next(entry), cleanup.keep_alive));
  return true;
}

auto GroupTable::find_task(const GroupId& group, const TaskPlan& task) -> Tasks::iterator {
  const auto [first, last] = tasks_.equal_range(group);
  const auto found =
      std::find_if(first, last, [&](const auto& it) { return it.second->plan.get() == &task; });
  return found != last ? found : tasks_.end();
}

PendingRemovals GroupTable::remove_tasks(Tasks::iterator first, Tasks::iterator last,
                                         KeepAlive& keep_alive) {
  PendingRemovals removals;
  const auto detach = [&](const std::shared_ptr<Source>& source) {
    removals.merge(jobs_.detach({&source, 1}));
    keep_alive.push_back(source);
  };
  for (auto entry = first; entry != last; ++entry) detach(entry->second);
  tasks_.erase(first, last);
  if (let_clock_ != nullptr && let_clock_->empty()) detach(std::exchange(let_clock_, nullptr));
  return removals;
}

}  // namespace tactus::detail
