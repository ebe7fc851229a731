#pragma once

#include <tactus/executor.hpp>
#include <tactus/task.hpp>

#include "tasks/task_plan.hpp"

namespace tactus::detail {

/// The node and callback group of a task, of either way in. It is not called under
/// `membership_mutex()`.
class TaskHome {
public:
  TaskHome(std::string its_node, GroupId its_group)
      : node(std::move(its_node)), group(std::move(its_group)) {}
  virtual ~TaskHome() = default;

  /// Brings the group into `executor`, unless it is there. Throws if another has it.
  virtual void join(Executor& executor) = 0;
  /// A task has left: takes the group out again, if it was there for tasks and none is listed.
  virtual void leave(Executor& executor) = 0;

  const std::string node;
  const GroupId group;
};

struct TaskInside {
  static TaskInside& of(const Task& task) { return *task.inside_; }

  std::unique_ptr<TaskHome> home;
  TaskPlan plan;
  bool has_warned_of_overrun = false;
};

}  // namespace tactus::detail
