#pragma once

#include <map>
#include <memory>
#include <set>
#include <tactus/executor.hpp>

#include "native/context.hpp"
#include "native/executor/environment.hpp"
#include "scheduler/scheduler.hpp"

namespace tactus::detail {

class LetClock;
class TaskRunner;

/// Guards which native entity is in which group, and which group, node and task in which executor.
/// It comes before the roster's lock, and nothing is awaited or destroyed under it.
os::Mutex& membership_mutex();

/// The inside of an Executor, which the drop-in builds on.
class ExecutorState {
public:
  static ExecutorState& of(const Executor& executor) { return *executor.state_; }
  /// 0 becomes one for each core, at least two. Throws std::invalid_argument beyond the limit.
  static std::size_t thread_count(std::size_t asked);

  explicit ExecutorState(Preset preset);

  /// Waits for the jobs, unless the caller is in a callback of this executor; during a shutdown,
  /// only for a while.
  void await(PendingRemovals& removals) const {
    if (!scheduler.is_calling()) removals.wait([this] { return scheduler.is_shutting_down(); });
  }

  /// What a task leaves behind. Destroy it after the wait, with no lock held.
  using Remains = std::vector<std::shared_ptr<void>>;
  /// Removes the tasks of a group that is leaving. Needs `membership_mutex()`.
  void remove_tasks(const GroupId& group, PendingRemovals& removals, Remains& remains);
  void remove_all_tasks(PendingRemovals& removals, Remains& remains);

  Scheduler scheduler;

  // `membership_mutex()` guards these.
  std::set<Node*> nodes;
  std::set<CallbackGroup*> groups;
  std::multimap<GroupId, std::shared_ptr<TaskRunner>> tasks;
  std::shared_ptr<LetClock> let_clock;

private:
  Environment environment_{scheduler};
  ShutdownHook on_shutdown_{[this] { scheduler.interrupt(); }};
};

}  // namespace tactus::detail
