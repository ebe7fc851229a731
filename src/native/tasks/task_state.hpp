#pragma once

#include <tactus/executor.hpp>
#include <tactus/task.hpp>

#include "tasks/task_plan.hpp"

namespace tactus::detail {

/// The node and callback group of a task, native or rclcpp. Any thread may call, under no lock.
class TaskGroup {
public:
  TaskGroup(std::string its_node, GroupId its_id)
      : node(std::move(its_node)), id(std::move(its_id)) {}
  virtual ~TaskGroup() = default;

  /// Brings the group into `executor`, unless it is there. Throws if another has it.
  virtual void join(Executor& executor) = 0;
  /// Called when a task has left. Removes the group if tasks brought it, and none of them is left.
  virtual void leave(Executor& executor) = 0;

  const std::string node;
  const GroupId id;
};

struct TaskState {
  static TaskState& of(const Task& task) { return *task.inside_; }

  std::unique_ptr<TaskGroup> group;
  TaskPlan plan;
  bool has_warned_of_overrun = false;
};

}  // namespace tactus::detail
