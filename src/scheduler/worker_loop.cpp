// The loop that every real thread of an executor runs, in every kind of spin call.

#include "scheduler/scheduler.hpp"

namespace tactus::detail {

/// One worker's part in one spin call. It has the dispatcher's lock, except while it runs a
/// callback, asks the spin call's condition, or is parked.
class Scheduler::WorkerLoop {
public:
  WorkerLoop(Scheduler& scheduler, Worker& worker, const Spin& spin, os::Lock& lock)
      : scheduler_(scheduler), worker_(worker), spin_(spin), lock_(lock) {}

  SpinEnd run_to_end() noexcept {
    // As a member, the sleeper would keep the compiler from using registers for the rest.
    os::Sleeper sleeper;
    for (;;) {
      if (has_condition_ && is_done()) return SpinEnd::done;
      if (scheduler_.must_stop()) return SpinEnd::interrupted;
      collect();
      ThreadPool* const pool = pick();
      if (is_out_of_time(pool)) return SpinEnd::timeout;
      if (pool != nullptr) {
        const bool worked = run(*pool);
        finish(worked);
        if (worked && spin_.mode == Spin::Mode::once) return SpinEnd::done;
      } else if (spin_.may_wait()) {
        park(sleeper);
      } else if (!poll_again()) {
        return SpinEnd::done;
      }
    }
  }

private:
  /// Asks the spin call's condition, which is the user's code.
  bool is_done() {
    scheduler_.must_recheck_condition_ = false;
    dispatcher_.wake_workers(own_pool_);  // They must not wait for the condition to return.
    const os::Unlocked unlocked(lock_);
    try {
      return spin_.done();
    } catch (...) {
      scheduler_.fail(std::current_exception());
      return false;
    }
  }

  /// Enters the deferred events and due timers of the pools that this worker serves.
  void collect() {
    if (std::exchange(has_collected_, false)) return;
    now_ = is_endless_ ? Dispatcher::time_for_timers(own_pool_) : quick_now();
    is_sole_ ? scheduler_.collect_events_of_all_pools()
             : dispatcher_.collect_events(own_pool_, now_);
  }

  /// The pool whose first job runs next, or null if no job may start.
  ThreadPool* pick() {
    if (local_queues_ != nullptr) prepare_choice();
    if (!is_sole_) return own_pool_.ready.empty() || !may_start() ? nullptr : &own_pool_;
    const bool is_internal_only = spin_.mode == Spin::Mode::internal;
    ThreadPool* const pool = scheduler_.most_urgent_pool(is_internal_only);
    if (pool == nullptr || !is_internal_only) return pool;
    return Core::peek(*pool)->traits.job_class == JobClass::first ? pool : nullptr;
  }

  /// Counts the start of the pool's first job off, if `Scheduler::allow_starts` has set a limit.
  bool may_start() {
    std::size_t& left = scheduler_.starts_left_;
    if (left == any_number) [[likely]] {
      return true;
    }
    if (left == 0) return false;
    if (!Core::peek(own_pool_)->traits.is_internal()) --left;
    return true;
  }

  /// A spin call's condition is asked after every callback, which local queues would not allow.
  void prepare_choice() {
    if (scheduler_.condition_worker_ != nullptr) return;
    if (own_pool_.uses_local_queues) now_ = quick_now();
    local_queues_->prepare_choice(worker_, now_);
  }

  /// So that a loop of `spin_once(0)` makes progress, a call that may wait passes its limit until
  /// it has run a callback. It then takes only events that were pending when it noticed the limit,
  /// since those that call nobody may never run out.
  bool is_out_of_time(const ThreadPool* pool) {
    if (is_endless_ || now_ < spin_.limit) return false;
    last_arrival_ = std::min(last_arrival_, dispatcher_.core.last_arrival());
    return may_time_out_ || (pool != nullptr && Core::peek(*pool)->arrival.event > last_arrival_);
  }

  /// Runs the pool's first job, and then each job that the last has released, for as long as there
  /// is no other to choose from. Returns, with the lock again, whether the last run called the
  /// user.
  bool run(ThreadPool& pool) {
    {
      const os::DeferredWakeScope deferred_wakes;
      dispatcher_.start(worker_, pool, now_);
      dispatcher_.mutex.unlock();
    }
    if (local_queues_ != nullptr && owner_of(*worker_.job()->group) != nullptr) {
      return run_local_groups();
    }
    for (;;) {
      const bool worked = dispatcher_.call(worker_);
      now_ = Dispatcher::time_after_call(worker_, pool);
      dispatcher_.mutex.lock();
      const bool may_go_on = is_endless_ && !scheduler_.must_stop() &&
                             scheduler_.condition_worker_ == nullptr &&
                             scheduler_.starts_left_ == any_number;
      if (!may_go_on || !dispatcher_.run_next_directly(worker_, now_, worked)) return worked;
      dispatcher_.mutex.unlock();
    }
  }

  /// As `run`, but takes the next jobs from the worker's local queue.
  bool run_local_groups() {
    for (;;) {
      const bool worked = dispatcher_.call(worker_);
      now_ = quick_now();
      const bool may_go_on = now_ < spin_.limit && !scheduler_.may_have_to_stop();
      if (may_go_on && dispatcher_.run_next_locally(worker_, now_, worked)) continue;
      dispatcher_.mutex.lock();
      return worked;
    }
  }

  void finish(bool worked) {
    if (own_pool_.uses_local_queues) now_ = quick_now();
    dispatcher_.finish(worker_, lock_, now_, worked);
    has_collected_ = is_endless_;  // `finish` collects too, but a limit needs a fresh time.
    may_time_out_ |= worked;
    has_worked_since_poll_ |= worked;
    if (scheduler_.condition_worker_ != nullptr) [[unlikely]] {
      scheduler_.wake_condition_worker();
    }
  }

  void park(os::Sleeper& sleeper) {
    may_time_out_ = true;
    if (now_ >= spin_.limit || (has_condition_ && scheduler_.must_recheck_condition_)) return;
    dispatcher_.park(worker_, sleeper, lock_,
                     std::min(spin_.limit, os::after(now_, spin_.recheck_interval)));
  }

  /// In `spin_all`, the callbacks that have run may have made work that only polling finds.
  bool poll_again() {
    if (spin_.mode != Spin::Mode::all || !std::exchange(has_worked_since_poll_, false))
      return false;
    scheduler_.release_polled();
    return true;
  }

  Scheduler& scheduler_;
  Dispatcher& dispatcher_ = *scheduler_.dispatcher;
  Worker& worker_;
  ThreadPool& own_pool_ = *worker_.pool;
  LocalQueues* const local_queues_ = own_pool_.local_queues.get();
  const Spin& spin_;
  os::Lock& lock_;
  const bool has_condition_ = spin_.done != nullptr;
  const bool is_sole_ = spin_.mode != Spin::Mode::all_workers;  // The worker serves all pools.
  const bool is_endless_ = !is_sole_ && spin_.limit == never && !has_condition_;  // Until a stop.
  TimePoint now_{};
  bool has_collected_ = false;
  bool may_time_out_ = !spin_.may_wait();
  bool has_worked_since_poll_ = false;
  std::uint64_t last_arrival_ = UINT64_MAX;
};

[[gnu::flatten]] SpinEnd Scheduler::run_worker(Worker& worker, const Spin& spin,
                                               os::Lock& lock) noexcept {
  const CurrentWorkerScope as_current(worker);
  if (spin.done) condition_worker_ = &worker;
  const SpinEnd end = WorkerLoop(*this, worker, spin, lock).run_to_end();
  if (spin.done) condition_worker_ = nullptr;
  if (worker.local != nullptr) worker.pool->local_queues->stop();
  return end;
}

}  // namespace tactus::detail
