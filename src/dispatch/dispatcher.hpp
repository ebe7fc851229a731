#pragma once

#include <algorithm>
#include <exception>
#include <functional>
#include <memory>
#include <vector>

#include "core/core.hpp"
#include "dispatch/local_queues.hpp"
#include "dispatch/monitor.hpp"
#include "dispatch/simulation.hpp"
#include "dispatch/spin_state.hpp"
#include "dispatch/worker.hpp"
#include "os/mutex.hpp"
#include "os/prefetch.hpp"
#include "os/sleeper.hpp"

namespace tactus::detail {

/// Connects the core to threads: takes events in, hands jobs to workers, and parks and wakes them.
/// WorkerLoop shows the order in which a worker calls it; tests/dispatch has a SPIN model of both.
///
/// Thread safety: every call needs `mutex`, unless its comment says otherwise. The holder of
/// `mutex` takes no other lock but a LocalQueue's, a BackgroundTask's or a Tracer's, and runs no
/// code of the user's but an Order. Allocation: never.
class Dispatcher {
public:
  /// Takes `mutex` and recalls all groups from local queues, so that it guards every job and
  /// worker.
  [[nodiscard]] os::Lock lock_all() noexcept;

  /// Enters `count` events of `job`, and wakes workers for them. Takes the lock itself.
  void release(AttachedJob& job, std::size_t count, bool only_if_idle = false) noexcept;
  /// Lets the serial `job` start again. Takes the lock itself.
  void allow_overlap(AttachedJob& job) noexcept;
  void arm(AttachedJob& job, TimePoint due) noexcept;
  /// Enters the worker's deferred event, so that it can defer another. Takes `mutex` itself.
  void flush_deferred(Worker& worker) noexcept;

  // Reading the clock is much of a short callback's cost. So these three return zero, for which no
  // timer is due, when nothing in the pool needs the time.

  /// The time with which to stamp an event. Needs no lock.
  [[nodiscard]] static TimePoint time_for(const ThreadPool& pool) noexcept {
    return pool.needs_time.load(std::memory_order_relaxed) ? quick_now() : TimePoint{};
  }
  /// As `time_for`, but it also reads the clock for a coarse timer.
  [[nodiscard]] static TimePoint time_for_timers(const ThreadPool& pool) noexcept {
    return pool.timers.empty() ? time_for(pool) : quick_now();
  }
  /// As `time_for`, but every 32nd call reads the clock, so that a worker that never parks notices
  /// coarse timers. Only the worker's own thread may call, and needs no lock.
  [[nodiscard]] static TimePoint time_after_call(const Worker& worker,
                                                 const ThreadPool& pool) noexcept {
    return worker.calls % 32 == 0 ? quick_now() : time_for(pool);
  }

  /// Enters the deferred events of the pool's workers, and the timers that are due at `now`.
  void collect_events(ThreadPool& pool, TimePoint now) noexcept;
  /// Gives `worker` the pool's first job, and wakes other workers for the rest.
  void start(Worker& worker, ThreadPool& pool, TimePoint now) noexcept;
  /// Runs the worker's job. Must not have `mutex`. Returns whether the user's callback ran.
  bool call(Worker& worker) noexcept;
  /// Ends the worker's run, and frees its group. The worker's own pool may now have work, so the
  /// caller must go on to `start`, `park` or `wake_workers`. May release `lock` for a while.
  void finish(Worker& worker, os::Lock& lock, TimePoint now, bool worked) noexcept;
  /// A shortcut for `finish` and `start`, if the worker's deferred event is all that there is to
  /// do. Otherwise it does nothing and returns false.
  bool run_next_directly(Worker& worker, TimePoint now, bool worked) noexcept;
  /// Does `finish` and `start` within the worker's local queue, if that has the next job. Otherwise
  /// it does nothing and returns false. Must not have `mutex`.
  bool run_next_locally(Worker& worker, TimePoint now, bool worked) noexcept;
  /// Sleeps, with `lock` released, until there may be work or until `limit`.
  void park(Worker& worker, os::Sleeper& sleeper, os::Lock& lock, TimePoint limit) noexcept;

  /// Wakes as many workers as the pool's ready jobs and timers need.
  void wake_workers(ThreadPool& pool) noexcept {
    if (!pool.parked.empty() || needs_slow_path_) wake_parked_workers(pool);
    if (pool.uses_local_queues) [[unlikely]] {
      pool.local_queues->publish();
    }
  }
  void wake_workers_of_all_pools() noexcept;
  /// Does nothing unless the worker is parked.
  static void wake(Worker& worker) noexcept;

  /// From now on `worker` alone serves all pools, as in `spin_some`. Pass null to end that.
  void set_sole_worker(Worker* worker) noexcept;
  [[nodiscard]] Worker* sole_worker() const noexcept { return sole_worker_; }
  /// Call it after changing `pools`.
  void note_pools_changed() noexcept;
  /// What a job of `group` needs in order to run in `pool`, which may be null.
  [[nodiscard]] JobLocation location_of(const ThreadPool* pool, const Group& group) const noexcept;

  os::Mutex mutex;
  Core core;
  std::vector<std::unique_ptr<ThreadPool>> pools;  ///< The first is the default pool.
  Monitor monitor;
  SpinState spin_state;  ///< Needs no lock.
  /// The thread that called spin sleeps on this and not on its worker's own. Workers come and go
  /// with the schedule, and `cancel` has to wake that thread without taking a lock.
  os::EventCount caller_wake_up;

  // Hooks of the layers above. Set them before the first job is attached.
  std::function<void(std::exception_ptr)> on_exception;  ///< Called without `mutex`.
  /// A `watched` job has an event while some callback runs, and may be stuck behind that callback.
  std::function<void()> on_watched_job_waiting;
  /// Called without `mutex`. Must lead to a call of `JobTable::retry_groups_busy_elsewhere`.
  std::function<void()> on_group_busy_elsewhere;
  void (*on_park)(Duration timeout) = nullptr;  ///< For rclcpp's tracepoint. Without `mutex`.

private:
  static constexpr std::size_t bytes_of_a_source = 128;

  template <class Change>
  bool change_locally(AttachedJob& job, Change change) noexcept;
  void share_ready_groups(Worker& worker) noexcept;
  void release_due_timers(ThreadPool& pool, TimePoint now) noexcept {
    core.advance(pool, now, [](Group& group) { LocalQueues::recall(group); });
  }
  void release_deferred(Worker& worker) noexcept;
  static void note_start(Worker& worker, TimePoint now) noexcept;
  bool run_source(const AttachedJob& job) const noexcept;
  void put_back(Worker& worker) noexcept;
  void wake_pools_waiting_for(const Group& group, const Worker& worker) noexcept;
  static void restore_priority(Worker& worker, const AttachedGroup& group) noexcept;
  void destroy_if_removed(AttachedJob& job, Worker& worker, os::Lock& lock) noexcept;
  void wake_parked_workers(ThreadPool& pool) noexcept;
  void note_watched_release(const Job& job) noexcept;
  void inherit_priorities() noexcept;
  [[nodiscard]] TimePoint choose_wake_time(const ThreadPool& pool) const noexcept;

  Worker* sole_worker_ = nullptr;
  bool os_priorities_differ_ = false;  // Between the pools.
  bool needs_slow_path_ = false;       // Either of the two above, for the hot path to test at once.
  // A watched job got an event that no callback can be waiting for yet. The next start shows
  // whether it has to wait.
  bool watched_job_may_wait_ = false;
};

// The path of every call is inline, so that the worker's loop compiles into one function.

inline void Dispatcher::collect_events(ThreadPool& pool, TimePoint now) noexcept {
  if (pool.workers.size() <= ThreadPool::most_workers_that_defer) {
    for (const auto& worker : pool.workers) release_deferred(*worker);
  }
  release_due_timers(pool, now);
}

// Only the worker fills `deferred`, and only when it is null. Any holder of `mutex` may empty it.
inline void Dispatcher::release_deferred(Worker& worker) noexcept {
  AttachedJob* job = worker.deferred.load(std::memory_order_acquire);
  if (job == nullptr) return;
  os::prefetch<bytes_of_a_source>(job->source.get());
  release_due_timers(*worker.pool, worker.deferred_at);
  // A rule for a whole group can have moved the job to another pool since the event was deferred.
  ThreadPool* pool = job->pool.load(std::memory_order_relaxed);
  const bool has_moved = pool != worker.pool && pool != nullptr;
  if (has_moved) [[unlikely]] {
    LocalQueues::recall(*job->group);
  }
  core.release(*job, worker.deferred_at, worker.cause, &worker.run);
  worker.deferred.store(nullptr, std::memory_order_release);
  if (has_moved) [[unlikely]] {
    wake_workers(*pool);
  }
}

inline void Dispatcher::note_start(Worker& worker, TimePoint now) noexcept {
  worker.started = now;
  worker.cause = worker.trace_id = worker.job()->trace_id;
  ++worker.calls;
}

inline void Dispatcher::start(Worker& worker, ThreadPool& pool, TimePoint now) noexcept {
  core.start(pool, worker.run);
  note_start(worker, now);
  if (pool.uses_local_queues) [[unlikely]] {
    pool.local_queues->note_start(worker);
  }
  wake_workers(pool);
  if (watched_job_may_wait_) [[unlikely]] {
    watched_job_may_wait_ = false;
    if (!worker.job()->traits.watched) on_watched_job_waiting();
  }
}

// An exclusive rclcpp group can move between executors while one of its callbacks runs. Stock
// executors read and then write the group's flag to tell each other, and so do we. Among our own
// workers the core keeps the group exclusive, so an atomic exchange would gain nothing.
inline bool Dispatcher::call(Worker& worker) noexcept {
  const AttachedJob& job = *worker.job();
  const GroupId& id = job.attached_group->id;
  if (id.is_free == nullptr) return run_source(job);
  const std::shared_ptr<const void> group = id.identity.lock();
  if (group == nullptr) return false;
  if (!id.is_free->load(std::memory_order_acquire)) [[unlikely]] {
    put_back(worker);
    return false;
  }
  id.is_free->store(false, std::memory_order_relaxed);
  const bool worked = run_source(job);
  id.is_free->store(true, std::memory_order_release);
  return worked;
}

inline bool Dispatcher::run_source(const AttachedJob& job) const noexcept {
  try {
    return job.source->run();
  } catch (const Interrupted&) {
    return true;  // A blocking call was cut short because the executor stops, which is no error.
  } catch (...) {
    on_exception(std::current_exception());
    return !job.traits.is_internal();
  }
}

inline void Dispatcher::finish(Worker& worker, os::Lock& lock, TimePoint now,
                               bool worked) noexcept {
  AttachedJob& job = *worker.job();
  ThreadPool* pool = job.pool.load(std::memory_order_relaxed);
  if (monitor.is_on() && worked) monitor.note_call(worker, now);
  collect_events(pool != nullptr ? *pool : *worker.pool, now);
  if (worker.pool->uses_local_queues) [[unlikely]] {
    worker.pool->local_queues->finish(worker, now);
  } else {
    core.finish(worker.run);
  }
  // `pool` is null if the job has been removed, and another if it has moved.
  if (pool != worker.pool || job.group->queues.size() > 1 || needs_slow_path_) [[unlikely]] {
    release_deferred(worker);  // If the job has moved, the events above were another pool's.
    // In this order, since a thread that has lost its inherited priority may not run again soon.
    wake_pools_waiting_for(*job.group, worker);
    restore_priority(worker, *job.attached_group);
    destroy_if_removed(job, worker, lock);
  }
}

inline bool Dispatcher::run_next_directly(Worker& worker, TimePoint now, bool worked) noexcept {
  ThreadPool& pool = *worker.pool;
  AttachedJob* next = worker.deferred.load(std::memory_order_relaxed);
  if (next == nullptr || needs_slow_path_ || watched_job_may_wait_ ||
      Core::next_due(pool) <= std::max(now, worker.deferred_at)) {
    return false;
  }
  const auto has_deferred = [&worker](const auto& other) {
    return other.get() != &worker && other->deferred.load(std::memory_order_relaxed) != nullptr;
  };
  if (pool.workers.size() > 1) {
    if (std::ranges::any_of(pool.workers, has_deferred)) return false;
    const LocalQueues* local_queues = pool.local_queues.get();
    if (pool.uses_local_queues || (local_queues != nullptr && now >= local_queues->period_end())) {
      return false;
    }
  }
  if (!core.can_run_next_directly(pool, worker.run, *next)) return false;

  if (monitor.is_on() && worked) monitor.note_call(worker, now);
  core.run_next_directly(worker.run, *next, worker.deferred_at, worker.cause);
  worker.deferred.store(nullptr, std::memory_order_relaxed);
  note_start(worker, now);
  return true;
}

inline bool Dispatcher::run_next_locally(Worker& worker, TimePoint now, bool worked) noexcept {
  if (!worker.pool->local_queues->may_stay_local(now)) return false;
  AttachedJob& job = *worker.job();
  return change_locally(job, [&](LocalQueue& queue) {
    if (queue.ready.empty() && job.group_queue->waiting.empty() && job.events.empty()) return false;
    if (monitor.is_on() && worked) monitor.note_call(worker, now);
    queue.core.finish(worker.run);
    queue.core.start(queue, worker.run);
    note_start(worker, now);
    return true;
  });
}

// Calls `change` and returns its result, if the job's group is local to the calling thread.
template <class Change>
bool Dispatcher::change_locally(AttachedJob& job, Change change) noexcept {
  Worker* const worker = current_worker;
  if (worker == nullptr || owner_of(*job.group) != worker) return false;
  {
    LocalQueue& queue = *worker->local;
    const os::Guard guard(queue.mutex);
    if (owner_of(*job.group) != worker || !change(queue)) return false;
    if (!worker->pool->local_queues->must_share(queue)) return true;
  }
  share_ready_groups(*worker);
  return true;
}

}  // namespace tactus::detail
