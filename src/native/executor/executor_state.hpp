#pragma once

#include <set>
#include <tactus/executor.hpp>

#include "native/context.hpp"
#include "native/executor/environment.hpp"
#include "native/executor/group_table.hpp"
#include "scheduler/scheduler.hpp"

namespace tactus::detail {

/// The implementation of Executor, which the drop-in builds on. Any thread may call.
class ExecutorState {
public:
  static ExecutorState& of(const Executor& executor) { return *executor.state_; }
  /// 0 becomes one for each core, at least two. Throws std::invalid_argument beyond the limit.
  static std::size_t thread_count(std::size_t asked);

  explicit ExecutorState(Preset preset);

  /// Waits for removed jobs, under no lock. A callback of this executor does not wait, and during a
  /// shutdown the wait is short unless `even_in_shutdown`.
  void await(PendingRemovals& removals, bool even_in_shutdown = false) const {
    if (scheduler.is_calling()) return;
    removals.wait([&] { return !even_in_shutdown && scheduler.is_shutting_down(); });
  }

  /// Has a way in attach the sources that it has put off; see `JobTable::allows_late_attaching`.
  std::function<void()> attach_all = [] {};
  Scheduler scheduler;
  GroupTable group_table{scheduler.job_table};
  // `membership_mutex()` guards these two.
  std::set<Node*> native_nodes;
  std::set<CallbackGroup*> native_groups;

private:
  Environment environment_{scheduler};
  ShutdownHook on_shutdown_{[this] { scheduler.interrupt(); }};
};

}  // namespace tactus::detail
