#pragma once

// Removing a job that is running takes three steps:
//  1. `JobTable::detach` takes the job out of the core, so that no further run starts, and returns
//     it in a PendingRemovals.
//  2. The remover lets go of its locks, and calls `wait`, unless `ExecutorState::await` sees that
//     it is in a callback of the same executor.
//  3. The worker that ends the last run destroys the source in `Dispatcher::destroy_if_removed`,
//     and calls the job's `on_last_run_end`, which ends that wait.
// Meanwhile the job is listed in a table of the process, where other executors and later removers
// can find it.

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "dispatch/worker.hpp"

namespace tactus::detail {

struct RemovedJob;

/// Jobs that have been removed from their executor but may still be running.
///
/// Thread safety: one thread uses an object at a time. Only `add` may be called under a
/// dispatcher's lock, since the lock of the process's table comes before that one.
class PendingRemovals {
public:
  // These find jobs that were removed earlier, from any executor, and still run because their
  // remover did not wait.
  static PendingRemovals of_source(const Source& source);
  static PendingRemovals of_group(const GroupId& group);
  static PendingRemovals of_task(const GroupId& group, const std::string& name);
  /// The jobs of `node` whose groups no longer exist.
  static PendingRemovals of_dropped_groups(const std::string& node);

  /// If a removed job of `group` still runs in any executor, keeps the group from starting a
  /// callback in `dispatcher` until that run has ended. This call itself does not wait.
  static void block_until_idle(const std::shared_ptr<AttachedGroup>& group,
                               const std::shared_ptr<Dispatcher>& dispatcher);

  /// Adds a job that has just been removed during a run. Needs the lock of the job's dispatcher.
  void add(const std::shared_ptr<AttachedJob>& job);
  /// Lists the added jobs in the process's table, for the static functions to find.
  void publish() const;
  void merge(PendingRemovals other);

  /// Returns when the jobs' runs have ended. To avoid a deadlock it skips the jobs that the caller
  /// is itself running, and those whose callbacks wait here for one of the caller's.
  /// Once `is_shutting_down` returns true, it waits for less than half a second more: a callback
  /// may be waiting for the shutdown, and the shutdown for the caller.
  void wait(const std::function<bool()>& is_shutting_down = nullptr);
  /// Has `action` called once for each job, when its last run has ended.
  void after_each(const std::function<void()>& action) const;

private:
  template <class Condition>
  static PendingRemovals of(Condition holds);

  std::vector<std::shared_ptr<RemovedJob>> jobs_;
};

/// References that may turn out to be the last. Destructors run the user's code and take locks, so
/// declare a KeepAlive before the lock guard of its scope, and it is destroyed after the unlock.
using KeepAlive = std::vector<std::shared_ptr<const void>>;

/// What a removal leaves to be done when its locks have been released: to wait, and to destroy.
struct DeferredCleanup {
  KeepAlive keep_alive;
  PendingRemovals removals;
};

/// The jobs that the calling thread is running or destroying, the innermost first.
std::vector<AttachedJob*> current_jobs();

}  // namespace tactus::detail
