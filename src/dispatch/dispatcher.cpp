#include "dispatch/dispatcher.hpp"

#include "config/schedule.hpp"
#include "os/thread.hpp"

namespace tactus::detail {
namespace {

using namespace std::chrono_literals;

// A due time that was converted from another clock is off by up to this much.
constexpr Duration same_instant = 2us;
// A timer that is due this soon after another is left to the worker that wakes for the first.
constexpr Duration same_wake_up = 100us;

bool wakes_earlier(const Worker* a, const Worker* b) { return a->wake_at < b->wake_at; }

TimePoint first_wake_time(const ThreadPool& pool) {
  return pool.parked.empty() ? never
                             : (*std::ranges::min_element(pool.parked, wakes_earlier))->wake_at;
}

// The parked worker that no timer counts on. Of several, the last to park, whose cache is warmest.
Worker& best_worker_to_wake(const ThreadPool& pool) {
  return **std::max_element(pool.parked.rbegin(), pool.parked.rend(), wakes_earlier);
}

bool is_too_late(TimePoint wake_at, TimePoint due) { return due < wake_at - same_instant; }

}  // namespace

constinit thread_local Worker* current_worker = nullptr;

os::Lock Dispatcher::lock_all() noexcept {
  os::Lock lock(mutex);
  for (const auto& pool : pools) {
    if (!pool->uses_local_queues) continue;
    pool->local_queues->recall_all();
    wake_workers(*pool);
  }
  return lock;
}

[[gnu::flatten]] void Dispatcher::release(AttachedJob& job, std::size_t count,
                                          bool only_if_idle) noexcept {
  const auto add_events = [&](Core& to, TimePoint now) {
    if (only_if_idle && job.pending() != 0) return;
    const std::uint32_t cause = current_worker != nullptr ? current_worker->cause : 0;
    const Run* sender = current_worker != nullptr ? &current_worker->run : nullptr;
    count == 1 ? to.release(job, now, cause, sender)
               : to.release_many(job, count, now, cause, sender);
  };
  const auto add_locally = [&](LocalQueue& queue) {
    const ThreadPool& pool = *current_worker->pool;
    const TimePoint now = time_for(pool);
    // Under fifo, a timer that is due has to be numbered before this event.
    if (queue.round_robin == nullptr && !pool.local_queues->may_stay_local(now)) return false;
    add_events(queue.core, now);
    return true;
  };
  if (!job.traits.watched && change_locally(job, add_locally)) return;

  const os::DeferredWakeScope deferred_wakes;
  const os::Guard guard(mutex);
  ThreadPool* pool = job.pool.load(std::memory_order_relaxed);
  if (pool == nullptr) return;
  os::prefetch<bytes_of_a_source>(job.source.get());
  const TimePoint now = time_for(*pool);
  collect_events(*pool, now);
  LocalQueues::recall(*job.group);
  add_events(core, now);
  if (pool->uses_local_queues) pool->local_queues->note_release(job, current_worker);
  wake_workers(*pool);
  if (job.traits.watched) note_watched_release(job);
}

void Dispatcher::allow_overlap(AttachedJob& job) noexcept {
  const auto allow_locally = [&job](LocalQueue& queue) {
    queue.core.allow_overlap(job);
    return true;
  };
  if (change_locally(job, allow_locally)) return;
  const os::DeferredWakeScope deferred_wakes;
  const os::Guard guard(mutex);
  LocalQueues::recall(*job.group);
  core.allow_overlap(job);
  if (ThreadPool* pool = job.pool.load(std::memory_order_relaxed)) wake_workers(*pool);
}

void Dispatcher::share_ready_groups(Worker& worker) noexcept {
  const os::DeferredWakeScope deferred_wakes;
  const os::Guard guard(mutex);
  worker.pool->local_queues->recall_ready(worker);
  wake_workers(*worker.pool);
}

[[gnu::flatten]] void Dispatcher::flush_deferred(Worker& worker) noexcept {
  const os::Guard guard(mutex);
  release_deferred(worker);
  wake_workers(*worker.pool);
}

// Neither an internal job nor the callback that has just sent a reply can be waiting for the event.
// To leave those out spares a short-lived executor the start of the watchdog's thread.
void Dispatcher::note_watched_release(const Job& job) noexcept {
  const Worker* replier = job.traits.info->kind == CallbackKind::client ? current_worker : nullptr;
  const auto is_busy = [replier](const auto& worker) {
    if (&*worker == replier) return false;
    return worker->has_local_groups() ||
           (worker->job() != nullptr && !worker->job()->traits.is_internal());
  };
  watched_job_may_wait_ = (sole_worker_ == nullptr || !is_busy(sole_worker_)) &&
                          std::ranges::none_of(pools, [&](const auto& pool) {
                            return std::ranges::any_of(pool->workers, is_busy);
                          });
  if (!watched_job_may_wait_) on_watched_job_waiting();
}

void Dispatcher::arm(AttachedJob& job, TimePoint due) noexcept {
  ThreadPool* pool = job.pool.load(std::memory_order_relaxed);
  if (pool == nullptr) return;
  Core::arm(job, due);
  if (!job.traits.coarse_timer) {
    pool->needs_time.store(true, std::memory_order_relaxed);
  } else if (current_worker != nullptr && current_worker->job() == &job) {
    return;  // This worker sees the timer when the run ends, so no other has to wake.
  }
  wake_workers(*pool);
}

// Undoes a start whose group is still in a callback on another executor. The event keeps its place,
// and the group is held until that callback has ended.
void Dispatcher::put_back(Worker& worker) noexcept {
  AttachedJob& job = *worker.job();
  {
    const os::Lock lock = lock_all();
    AttachedGroup& group = *job.attached_group;
    if (group.busy_elsewhere_since == never) {
      group.busy_elsewhere_since = os::now();
      Core::hold(group, true);
    }
    core.release_as(job, worker.run.event);
  }
  on_group_busy_elsewhere();
}

void Dispatcher::wake_pools_waiting_for(const Group& group, const Worker& worker) noexcept {
  if (owner_of(group) != nullptr) return;  // Its one run queue is then not a pool.
  for (const auto& queue : group.queues) {
    if (queue->run_queue != worker.pool) wake_workers(static_cast<ThreadPool&>(*queue->run_queue));
  }
}

void Dispatcher::restore_priority(Worker& worker, const AttachedGroup& group) noexcept {
  if (std::exchange(worker.inherited_priority, 0) != 0) group.priority_proxy->give_back();
}

// The last step of removing a job that was running. The source can own the user's callback, whose
// destructor may do anything, so it goes without the lock and before the remover is told.
void Dispatcher::destroy_if_removed(AttachedJob& job, Worker& worker, os::Lock& lock) noexcept {
  if (job.running != 0 || job.on_last_run_end.empty()) return;
  auto actions = std::exchange(job.on_last_run_end, {});
  auto source = std::move(job.source);
  monitor.unregister_job(job);
  wake_workers(*worker.pool);
  const os::Unlocked unlocked(lock);
  worker.job_being_destroyed = &job;
  source.reset();
  worker.job_being_destroyed = nullptr;
  for (const auto& action : actions) action();
  actions.clear();  // They hold the last references to `job`.
}

void Dispatcher::wake_parked_workers(ThreadPool& pool) noexcept {
  if (sole_worker_ != nullptr) {
    if (!pool.ready.empty() || Core::next_due(pool) < sole_worker_->wake_at) wake(*sole_worker_);
    return;
  }
  while (!pool.parked.empty() && pool.ready.size() > pool.waking) wake(best_worker_to_wake(pool));
  // A worker that is already waking will look at the timers itself.
  if (!pool.parked.empty() && pool.waking == 0 && !pool.timers.empty() &&
      is_too_late(first_wake_time(pool), Core::next_due(pool))) {
    wake(best_worker_to_wake(pool));
  }
  if (os_priorities_differ_) inherit_priorities();
}

void Dispatcher::wake_workers_of_all_pools() noexcept {
  for (const auto& pool : pools) wake_workers(*pool);
}

void Dispatcher::wake(Worker& worker) noexcept {
  if (!std::exchange(worker.is_parked, false)) return;
  std::erase(worker.pool->parked, &worker);
  ++worker.pool->waking;
  const bool is_same_pool = current_worker != nullptr && current_worker->pool == worker.pool;
  if (!worker.dispatcher->needs_slow_path_ &&
      (is_same_pool || os::os_priority_of(worker.own_policy) == 0)) {
    return worker.wake_up->notify_deferred();
  }
  // The waker may have a lower OS priority, and be preempted before the system call. So the call is
  // made under the lock, through which the waker can inherit a priority.
  worker.wake_up->notify_all();
}

// One parked worker wakes for the next timer, and a second for the one after. Without the second,
// the first would have to wake a worker to take over the timers whenever it starts a callback.
TimePoint Dispatcher::choose_wake_time(const ThreadPool& pool) const noexcept {
  const TimePoint due = Core::next_due(pool);
  const TimePoint covered = first_wake_time(pool);
  if (due == never || is_too_late(covered, due)) return due;
  const auto has_wake_time = [](const Worker* other) { return other->wake_at != never; };
  if (std::ranges::count_if(pool.parked, has_wake_time) > 1) return never;
  return Core::due_after(pool, os::after(covered, same_wake_up));
}

void Dispatcher::park(Worker& worker, os::Sleeper& sleeper, os::Lock& lock,
                      TimePoint limit) noexcept {
  ThreadPool& pool = *worker.pool;
  const PoolOptions& options = sole_worker_ != nullptr ? pools.front()->options : pool.options;
  worker.wake_at = std::min(limit, choose_wake_time(pool));
  if (sole_worker_ != nullptr) {
    for (const auto& each : pools) worker.wake_at = std::min(worker.wake_at, Core::next_due(*each));
  } else if (os_priorities_differ_) {
    inherit_priorities();
  }
  worker.is_parked = true;
  pool.parked.push_back(&worker);
  const os::EventCount::Ticket ticket = worker.wake_up->ticket();
  const TimePoint wake_at = worker.wake_at;
  // `cancel` takes no lock: it sets the flag and then notifies. So read the flag after the ticket.
  if (!spin_state.is_stopping()) {
    const os::Unlocked unlocked(lock);
    if (on_park != nullptr) on_park(wake_at == never ? forever : wake_at - quick_now());
    sleeper.wait(*worker.wake_up, ticket, wake_at, options.busy_wait, options.precise_timers);
  }
  if (std::exchange(worker.is_parked, false)) {
    std::erase(pool.parked, &worker);
  } else {
    --pool.waking;
  }
}

// Priority inheritance for groups: a worker that keeps an exclusive group from a pool of higher OS
// priority runs at that pool's priority until `restore_priority`.
void Dispatcher::inherit_priorities() noexcept {
  for (const auto& pool : pools) {
    for (const auto& worker : pool->workers) {
      // A worker that has local groups runs no group that pools share.
      const AttachedJob* job = worker->has_local_groups() ? nullptr : worker->job();
      if (job == nullptr || job->attached_group->priority_proxy == nullptr) continue;
      if (worker->thread == 0) continue;
      int needed = 0;
      for (const auto& queue : job->group->queues) {
        if (!queue->waiting.empty()) needed = std::max(needed, queue->run_queue->os_priority);
      }
      needed = std::min(needed, highest_priority);
      if (needed <= std::max(os::os_priority_of(worker->own_policy), worker->inherited_priority))
        continue;
      worker->inherited_priority = needed;
      job->attached_group->priority_proxy->lend(worker->thread, needed);
    }
  }
}

void Dispatcher::set_sole_worker(Worker* worker) noexcept {
  sole_worker_ = worker;
  needs_slow_path_ = sole_worker_ != nullptr || os_priorities_differ_;
}

void Dispatcher::note_pools_changed() noexcept {
  os_priorities_differ_ = std::ranges::any_of(
      pools, [&](const auto& pool) { return pool->os_priority != pools.front()->os_priority; });
  set_sole_worker(sole_worker_);
}

JobLocation Dispatcher::location_of(const ThreadPool* pool, const Group& group) const noexcept {
  const void* exclusive_group = group.exclusive ? &group : nullptr;
  const bool halted = !spin_state.is_spinning() || spin_state.is_stopping();
  if (pool == nullptr) return {nullptr, 0, exclusive_group, halted};
  const bool is_one_thread = sole_worker_ != nullptr || Simulation::active() != nullptr;
  if (is_one_thread) return {this, 1, exclusive_group, halted};
  return {pool, pool->workers.size(), exclusive_group, halted};
}

void AttachedJob::release(std::size_t count) {
  os::prefetch<sizeof(AttachedJob)>(this);
  dispatcher->release(*this, count);
}
void AttachedJob::release_if_idle() { dispatcher->release(*this, 1, true); }

// True if no other worker could start this job before the running callback ends. The event then
// waits in `Worker::deferred`, which saves taking the lock. Only the workers of the same pool look
// there, so no other pool may have a claim on the job or its group.
inline bool AttachedJob::can_defer(const Worker* worker) const noexcept {
  if (worker == nullptr || !worker->may_defer || worker->run.job == nullptr) return false;
  if (worker->pool != pool.load(std::memory_order_relaxed)) return false;
  if (attached_group->is_shared_by_pools.load(std::memory_order_relaxed)) return false;
  return worker->pool->workers.size() == 1 ||
         (group == worker->run.job->group && group->exclusive && owner_of(*group) == nullptr);
}

void AttachedJob::release_one() {
  os::prefetch<sizeof(AttachedJob)>(this);
  Worker* worker = current_worker;
  if (!can_defer(worker)) return dispatcher->release(*this, 1);
  os::prefetch<sizeof(CallbackKind)>(traits.info.get());  // The order reads it to rank the job.
  if (worker->deferred.load(std::memory_order_acquire) != nullptr) {
    worker->dispatcher->flush_deferred(*worker);
  }
  worker->deferred_at = Dispatcher::time_for(*worker->pool);
  worker->deferred.store(this, std::memory_order_release);
}

void AttachedJob::arm(TimePoint time, std::uint64_t skipped_periods) {
  const os::DeferredWakeScope deferred_wakes;
  const os::Guard guard(dispatcher->mutex);
  skipped += skipped_periods;
  dispatcher->arm(*this, time);
}

void AttachedJob::allow_overlap() {
  if (!group->exclusive) dispatcher->allow_overlap(*this);
}

JobLocation AttachedJob::location() const {
  const os::Guard guard(dispatcher->mutex);
  return dispatcher->location_of(pool.load(std::memory_order_relaxed), *group);
}

}  // namespace tactus::detail
