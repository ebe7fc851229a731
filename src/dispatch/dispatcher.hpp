#pragma once

#include <algorithm>
#include <exception>
#include <functional>
#include <memory>
#include <vector>

#include "core/core.hpp"
#include "dispatch/monitor.hpp"
#include "dispatch/simulation.hpp"
#include "dispatch/spin_state.hpp"
#include "dispatch/worker.hpp"
#include "os/mutex.hpp"
#include "os/prefetch.hpp"
#include "os/sleeper.hpp"

namespace tactus::detail {

/// Connects the core to threads: takes events in, hands jobs out, and puts workers to sleep and
/// wakes them. wake_protocol.pml is a model of it.
///
/// Thread safety: every call needs `mutex`, unless it says otherwise. Whoever holds it takes no
/// other lock but that of a chore or a tracer, and runs no code of the user's but an Order.
/// Allocation: never.
class Dispatcher {
public:
  /// Takes the lock itself.
  void release(AttachedJob& job, std::size_t count, bool only_if_idle = false) noexcept;
  void arm(AttachedJob& job, TimePoint due) noexcept;

  /// The time, if anything in the crew needs it. Needs no lock.
  [[nodiscard]] static TimePoint time_for(const ThreadPool& pool) noexcept {
    return pool.timed.load(std::memory_order_relaxed) ? quick_now() : TimePoint{};
  }
  /// The same, and also if only a coarse timer needs it.
  [[nodiscard]] static TimePoint time_for_timers(const ThreadPool& pool) noexcept {
    return pool.timers.empty() ? time_for(pool) : quick_now();
  }
  /// As `time_for`, but now and then it reads the clock anyway, so that a worker which never rests
  /// notices coarse timers. Only the worker's own thread may call, and needs no lock.
  [[nodiscard]] static TimePoint time_after_call(const Worker& worker) noexcept {
    return worker.calls % 32 == 0 ? quick_now() : time_for(*worker.pool);
  }
  /// Enters what has happened in the crew up to `now`: deferred events and due timers.
  void collect_events(ThreadPool& pool, TimePoint now) noexcept;

  /// Runs the crew's most urgent job, without the lock meanwhile. Sets `now` to when it ended, and
  /// returns whether it was the user's work. The caller must go on to `serve`, `park` or
  /// `wake_workers`.
  bool serve(Worker& worker, ThreadPool& pool, os::Lock& lock, TimePoint& now) noexcept;
  /// The three steps of `serve`; `call` must not have the lock.
  void begin(Worker& worker, ThreadPool& pool, TimePoint now) noexcept;
  void begin_and_unlock(Worker& worker, ThreadPool& pool, TimePoint now) noexcept;
  bool call(Worker& worker) noexcept;
  void end(Worker& worker, os::Lock& lock, TimePoint now, bool worked) noexcept;

  /// Instead of `end` and `begin`: goes straight on to the job that the call has released, if there
  /// is nothing else to choose from or to see to. Returns false, with nothing done, otherwise.
  bool run_next_directly(Worker& worker, TimePoint now, bool worked) noexcept;
  /// Enters the worker's deferred event, so that it can defer another. Takes the lock itself.
  void flush_deferred(Worker& worker) noexcept;

  /// Sleeps until there may be work, or until `limit`.
  void park(Worker& worker, os::Sleeper& sleeper, os::Lock& lock, TimePoint limit) noexcept;
  /// Wakes as many workers as the crew's ready jobs and timers need.
  void wake_workers(ThreadPool& pool) noexcept {
    if (!pool.idle.empty() || needs_slow_path_) wake_idle_workers(pool);
  }
  void wake_workers_of_all_pools() noexcept;
  /// Does nothing if the worker is awake.
  static void wake(Worker& worker) noexcept;

  /// From now on `worker` alone serves all crews; null ends that.
  void set_sole_worker(Worker* worker) noexcept;
  [[nodiscard]] Worker* sole_worker() const noexcept { return sole_worker_; }
  /// Call when the crews have changed.
  void note_pools_changed() noexcept;

  os::Mutex mutex;
  Core core;
  std::vector<std::unique_ptr<ThreadPool>> pools;  ///< The default pool's is the first.
  Monitor monitor;
  SpinState spin_state;  ///< Needs no lock.
  /// What the thread that called spin sleeps on. Unlike a worker's own it is always there, so a
  /// cancel can notify it without the lock.
  os::EventCount caller_wake_up;

  // Set before the first job comes.
  std::function<void(std::exception_ptr)> on_exception;  ///< Called without the lock.
  std::function<void()> on_watched_job_waiting;
  /// Called without the lock. Must lead to a call of `JobTable::retry_groups_busy_elsewhere`.
  std::function<void()> on_group_busy_elsewhere;
  void (*on_park)(Duration timeout) = nullptr;

private:
  static constexpr std::size_t bytes_of_a_source = 128;

  void wake_idle_workers(ThreadPool& pool) noexcept;
  bool run_source(const AttachedJob& job) const noexcept;
  void put_back(Worker& worker) noexcept;
  void release_deferred(Worker& worker) noexcept;
  static void note_start(Worker& worker, TimePoint now) noexcept;
  void end_slowly(Worker& worker, AttachedJob& job, os::Lock& lock) noexcept;
  void note_watched_release() noexcept;
  void inherit_priorities() noexcept;
  [[nodiscard]] TimePoint choose_wake_time(const ThreadPool& pool) const noexcept;

  Worker* sole_worker_ = nullptr;
  bool os_priorities_differ_ = false;
  bool needs_slow_path_ = false;  // Either of the two above.
  bool watched_job_may_wait_ = false;
};

inline void Dispatcher::collect_events(ThreadPool& pool, TimePoint now) noexcept {
  if (pool.workers.size() <= ThreadPool::most_workers_that_defer) {
    for (const auto& worker : pool.workers) release_deferred(*worker);
  }
  core.advance(pool, now);
}

// The worker fills its slot only when it is empty, and it is emptied only under the lock.
inline void Dispatcher::release_deferred(Worker& worker) noexcept {
  AttachedJob* job = worker.deferred.load(std::memory_order_acquire);
  if (job == nullptr) return;
  os::prefetch<bytes_of_a_source>(job->source.get());
  core.advance(*worker.pool, worker.deferred_at);
  core.release(*job, worker.deferred_at, worker.cause);
  worker.deferred.store(nullptr, std::memory_order_release);
  // A schedule that looks at whole groups can have moved the job meanwhile.
  ThreadPool* pool = job->pool.load(std::memory_order_relaxed);
  if (pool != worker.pool && pool != nullptr) [[unlikely]] {
    wake_workers(*pool);
  }
}

inline void Dispatcher::note_start(Worker& worker, TimePoint now) noexcept {
  worker.started = now;
  worker.cause = worker.trace_id = worker.job()->trace_id;
  ++worker.calls;
}

inline void Dispatcher::begin(Worker& worker, ThreadPool& pool, TimePoint now) noexcept {
  core.start(pool, worker.run);
  note_start(worker, now);
  wake_workers(pool);
  if (watched_job_may_wait_) [[unlikely]] {
    watched_job_may_wait_ = false;
    if (!worker.job()->traits.watched) on_watched_job_waiting();
  }
}

inline void Dispatcher::begin_and_unlock(Worker& worker, ThreadPool& pool, TimePoint now) noexcept {
  const os::DeferredWakeScope deferred_wakes;
  begin(worker, pool, now);
  mutex.unlock();
}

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
    return true;
  } catch (...) {
    on_exception(std::current_exception());
    return !job.traits.is_internal();
  }
}

inline void Dispatcher::end(Worker& worker, os::Lock& lock, TimePoint now, bool worked) noexcept {
  AttachedJob& job = *worker.job();
  ThreadPool* pool = job.pool.load(std::memory_order_relaxed);
  if (monitor.is_on() && worked) monitor.note_call(worker, now);
  collect_events(pool != nullptr ? *pool : *worker.pool, now);
  core.finish(worker.run);
  if (pool != worker.pool || job.group->queues.size() > 1 || needs_slow_path_) [[unlikely]] {
    end_slowly(worker, job, lock);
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
  if (pool.workers.size() > 1 && std::ranges::any_of(pool.workers, has_deferred)) return false;
  if (!core.can_run_next_directly(pool, worker.run, *next)) return false;

  if (monitor.is_on() && worked) monitor.note_call(worker, now);
  core.run_next_directly(worker.run, *next, worker.deferred_at, worker.cause);
  worker.deferred.store(nullptr, std::memory_order_relaxed);
  note_start(worker, now);
  return true;
}

inline bool Dispatcher::serve(Worker& worker, ThreadPool& pool, os::Lock& lock,
                              TimePoint& now) noexcept {
  begin_and_unlock(worker, pool, now);
  const bool worked = call(worker);
  now = time_for(pool);
  mutex.lock();
  end(worker, lock, now, worked);
  return worked;
}

}  // namespace tactus::detail
