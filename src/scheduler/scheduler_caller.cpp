// Spinning on the calling thread alone, which then serves every pool.

#include "scheduler/scheduler.hpp"

namespace tactus::detail {

SpinEnd Scheduler::spin_on_caller(const Spin& spin) {
  os::Lock lock(dispatcher->mutex);
  run_internal_jobs(lock);
  const SpinEnd end = run_as_sole_worker(spin, lock);
  const bool is_condition_met = spin.done && end == SpinEnd::done;
  return state_.is_stopping() && !is_condition_met ? SpinEnd::interrupted : end;
}

// Entities that were made before the spin call must be known before any worker chooses among them.
void Scheduler::run_internal_jobs(os::Lock& lock) noexcept {
  release_polled();
  for (const auto& pool : dispatcher->pools) dispatcher->core.put_internal_jobs_first(*pool);
  run_as_sole_worker({Spin::Mode::internal}, lock);
}

SpinEnd Scheduler::run_as_sole_worker(const Spin& spin, os::Lock& lock) noexcept {
  Worker& worker = job_table.caller_worker();
  worker.wake_up = &dispatcher->caller_wake_up;
  dispatcher->set_sole_worker(&worker);
  if (spin.mode == Spin::Mode::some || spin.mode == Spin::Mode::internal) {
    dispatcher->core.begin_batch();
  }
  const SpinEnd end = run_worker(worker, spin, lock);
  dispatcher->core.end_batch();
  dispatcher->set_sole_worker(nullptr);
  return end;
}

void Scheduler::release_polled() noexcept {
  for (AttachedJob* job : job_table.polled) {
    if (job->pending() == 0) dispatcher->core.release(*job, TimePoint{});
  }
}

void Scheduler::collect_events_of_all_pools() noexcept {
  for (const auto& pool : dispatcher->pools) {
    dispatcher->collect_events(*pool, Dispatcher::time_for_timers(*pool));
  }
}

// Ranks of two pools cannot be compared. So this picks the highest OS priority, then the highest
// job priority, then the oldest event, which also has internal jobs take turns with the user's.
ThreadPool* Scheduler::most_urgent_pool(bool internal_jobs_first) noexcept {
  const auto key = [internal_jobs_first](const ThreadPool& pool) {
    const Job& job = *Core::peek(pool);
    return std::tuple(internal_jobs_first && job.traits.job_class != JobClass::first,
                      -pool.os_priority, -job.placement.priority, job.arrival);
  };
  ThreadPool* chosen = nullptr;
  for (const auto& pool : dispatcher->pools) {
    if (pool->ready.empty()) continue;
    if (chosen == nullptr || key(*pool) < key(*chosen)) chosen = pool.get();
  }
  return chosen;
}

}  // namespace tactus::detail
