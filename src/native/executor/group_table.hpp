#pragma once

#include <map>
#include <optional>

#include "scheduler/job_table.hpp"

namespace tactus::detail {

class LetClock;
class TaskRunner;
struct TaskPlan;

/// Why an executor has a group: it came with its node, the user added it, or a task brought it.
enum class GroupReason { node, user, task };

/// The native and rclcpp groups of one executor, why each is there, and the tasks in them.
/// Membership and Registry keep it up to date for the two ways in, and attach the groups' entities.
///
/// Thread safety: any thread may call. Groups are added and removed under `membership_mutex()` or
/// the registry's lock, and tasks under neither. The table's lock comes next, then the job table's.
class GroupTable {
public:
  explicit GroupTable(JobTable& jobs) : jobs_(jobs) {}

  [[nodiscard]] std::optional<GroupReason> reason_of(const GroupId& group) const;
  void add(const GroupId& group, GroupReason reason);
  /// For a group that is added a second time. That is allowed if a task is one of the two reasons,
  /// and the other reason then counts. Returns false if it is not allowed, or the group is not
  /// here.
  bool adopt_task_group(const GroupId& group, GroupReason reason);
  /// Whether a task has brought the group, and none of its tasks is left.
  [[nodiscard]] bool is_unused_task_group(const GroupId& group) const;
  /// Removes the group, if it is here, and detaches its tasks.
  [[nodiscard]] PendingRemovals remove(const GroupId& group, KeepAlive& keep_alive);

  /// Attaches a task, or throws and leaves it out. `bring_group` is called without the lock, and
  /// must get `group` added here.
  void add_task(const GroupId& group, const std::shared_ptr<TaskRunner>& runner,
                const std::function<void()>& bring_group);
  /// Returns false if the task is not here.
  bool remove_task(const GroupId& group, const TaskPlan& task, DeferredCleanup& cleanup);

private:
  using Tasks = std::multimap<GroupId, std::shared_ptr<TaskRunner>>;
  Tasks::iterator find_task(const GroupId& group, const TaskPlan& task);
  PendingRemovals remove_tasks(Tasks::iterator first, Tasks::iterator last, KeepAlive& keep_alive);

  JobTable& jobs_;
  mutable os::Mutex mutex_;  // Guards the rest.
  std::map<GroupId, GroupReason> reasons_;
  Tasks tasks_;
  std::shared_ptr<LetClock> let_clock_;  // Null unless a task has logical time.
};

}  // namespace tactus::detail
