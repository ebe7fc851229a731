// Spinning on the calling thread alone, which then serves every pool.

#include "scheduler/scheduler.hpp"

namespace tactus::detail {

SpinEnd Scheduler::spin_on_caller(const Spin& spin) {
  os::Lock lock(dispatcher->mutex);
  run_internal_jobs(lock);
  Worker& worker = job_table.caller_worker();
  worker.wake_up = &dispatcher->caller_wake_up;
  const CurrentWorkerScope as_current(worker);
  dispatcher->set_sole_worker(&worker);
  SpinEnd end = SpinEnd::done;
  if (spin.mode == Spin::Mode::some) {
    dispatcher->core.begin_batch();
    run_ready(worker, spin.limit, false, lock);
    dispatcher->core.end_batch();
  } else if (spin.mode == Spin::Mode::all) {
    while (run_ready(worker, spin.limit, false, lock)) release_polled();
  } else {
    end = lead(worker, spin, lock);
  }
  dispatcher->set_sole_worker(nullptr);
  return state_.is_stopping() && !(spin.done && end == SpinEnd::done) ? SpinEnd::interrupted : end;
}

// Entities that were made before the spin call must be known before any worker chooses among them.
void Scheduler::run_internal_jobs(os::Lock& lock) noexcept {
  Worker& worker = job_table.caller_worker();
  const CurrentWorkerScope as_current(worker);
  dispatcher->set_sole_worker(&worker);
  release_polled();
  for (const auto& pool : dispatcher->pools) dispatcher->core.put_internal_jobs_first(*pool);
  dispatcher->core.begin_batch();
  run_ready(worker, never, true, lock);
  dispatcher->core.end_batch();
  dispatcher->set_sole_worker(nullptr);
}

void Scheduler::release_polled() noexcept {
  for (AttachedJob* job : job_table.polled) {
    if (job->pending() == 0) dispatcher->core.release(*job, TimePoint{});
  }
}

// The core has Tactus's own work take turns within a pool. Between pools its age does that.
ThreadPool* Scheduler::most_urgent_pool(bool own_work_first) noexcept {
  const auto key = [own_work_first](const ThreadPool& pool) {
    const Job& job = *Core::peek(pool);
    return std::tuple(own_work_first && job.traits.job_class != JobClass::first, -pool.os_priority,
                      -job.placement.priority, job.arrival);
  };
  ThreadPool* chosen = nullptr;
  for (const auto& pool : dispatcher->pools)
    dispatcher->collect_events(*pool, Dispatcher::time_for_timers(*pool));
  for (const auto& pool : dispatcher->pools) {
    if (!pool->ready.empty() && (chosen == nullptr || key(*pool) < key(*chosen)))
      chosen = pool.get();
  }
  return chosen;
}

// Returns whether any of it was the user's work.
bool Scheduler::run_ready(Worker& worker, TimePoint limit, bool housekeeping_only,
                          os::Lock& lock) noexcept {
  bool worked = false;
  while (!must_stop()) {
    ThreadPool* pool = most_urgent_pool(housekeeping_only);
    if (pool == nullptr) break;
    if (housekeeping_only && Core::peek(*pool)->traits.job_class != JobClass::first) break;
    if (limit != never && quick_now() >= limit) break;
    TimePoint now = Dispatcher::time_for(*pool);
    worked |= dispatcher->serve(worker, *pool, lock, now);
  }
  return worked;
}

}  // namespace tactus::detail
