// Spinning with a thread for each worker.

#include <fmt/format.h>

#include <stdexcept>

#include "os/thread.hpp"
#include "scheduler/scheduler.hpp"

namespace tactus::detail {
namespace {

// The caller's thread is not ours to change.
bool needs_own_thread(const PoolOptions& options) {
  return options.os.policy != OsPolicy::inherit || !options.os.cpus.empty() ||
         options.os.prefault_stack > 0 || !options.thread_name.empty();
}

std::string thread_name(const ThreadPool& pool, std::size_t index) {
  constexpr std::size_t longest = 15;
  const std::string& name = pool.options.thread_name.empty() ? pool.name : pool.options.thread_name;
  const std::string suffix = pool.workers.size() == 1 ? "" : fmt::format("/{}", index);
  return name.substr(0, longest - suffix.size()) + suffix;
}

}  // namespace

SpinEnd Scheduler::spin_with_threads(const Spin& spin) {
  os::Lock lock(dispatcher->mutex);
  run_internal_jobs(lock);
  ThreadPool& first_pool = *dispatcher->pools.front();
  const bool caller_works = !needs_own_thread(first_pool.options);
  Worker& index = caller_works ? *first_pool.workers.front() : job_table.caller_worker();
  const bool has_watched = !job_table.watched.empty();
  index.wake_up = &dispatcher->caller_wake_up;
  started_ = false;
  lock.unlock();

  if (has_watched) watchdog_.prepare();
  ThreadPolicy callers = os::current_priority();
  callers.cpus = os::current_cpus();
  job_table.set_thread_starter([&, caller = os::thread_id()](ThreadPool& pool) {
    // A crew that comes late is started by whichever thread brought its first job, and must not
    // inherit from that one.
    start_threads(pool, &pool == index.pool ? 1 : 0,
                  os::thread_id() == caller && !is_calling() ? ThreadPolicy{} : callers);
  });
  bind_thread(index);

  // No callback runs until every thread has its policy.
  lock.lock();
  start_changed_.wait_for(lock, [&] { return unready_threads_ == 0; });
  started_ = true;
  start_changed_.notify_all();
  SpinEnd end = SpinEnd::interrupted;
  {
    const CurrentWorkerScope as_current(index);
    if (spin.limit == never && !spin.done) {
      work(index, lock);
    } else {
      end = lead(index, spin, lock);
    }
  }
  stop_workers();
  lock.unlock();

  job_table.set_thread_starter(nullptr);
  for (std::thread& thread : threads_) thread.join();
  threads_.clear();
  return end;
}

void Scheduler::start_threads(ThreadPool& pool, std::size_t first_index,
                              const ThreadPolicy& inherited) {
  for (std::size_t index = first_index; index < pool.workers.size(); ++index) {
    const auto serve = [this, &pool, index, inherited] {
      Worker& worker = *pool.workers[index];
      os::set_thread_name(thread_name(pool, index));
      std::ignore = os::adopt(inherited);
      if (const os::Refusal refusal = os::adopt(pool.options.os)) {
        refuse(fmt::format("pool '{}': {}", pool.name, *refusal));
      }
      bind_thread(worker);
      os::Lock lock(dispatcher->mutex);
      if (--unready_threads_ == 0) start_changed_.notify_all();
      start_changed_.wait_for(lock, [&] { return started_; });
      const CurrentWorkerScope as_current(worker);
      work(worker, lock);
    };
    const auto count_unready = [this](int change) {
      const os::Guard guard(dispatcher->mutex);
      unready_threads_ += change;
    };
    count_unready(+1);
    try {
      threads_.emplace_back(serve);
    } catch (const std::system_error& error) {
      count_unready(-1);
      return fail(std::make_exception_ptr(std::runtime_error(fmt::format(
          "pool '{}': cannot start a thread ({}); use fewer, or raise 'ulimit -u' or, with locked "
          "memory, 'ulimit -l'",
          pool.name, error.what()))));
    }
  }
}

void Scheduler::refuse(const std::string& what) {
  if (warn_on_refusal_) return os::warn(what);
  const auto error = std::make_exception_ptr(std::runtime_error(what));
  const os::Guard guard(dispatcher->mutex);
  if (!failure_) failure_ = error;
  stop_workers();
}

void Scheduler::bind_thread(Worker& worker) noexcept {
  ThreadPolicy priority = os::current_priority();
  const os::Guard guard(dispatcher->mutex);
  worker.thread = os::thread_id();
  worker.own_priority = std::move(priority);
  worker.may_defer = worker.pool->workers.size() <= ThreadPool::most_workers_that_defer;
}

[[gnu::flatten]] void Scheduler::work(Worker& worker, os::Lock& lock) noexcept {
  Dispatcher& shared = *dispatcher;
  ThreadPool& pool = *worker.pool;
  os::Sleeper sleeper;
  while (!state_.is_stopping()) {
    TimePoint now = Dispatcher::time_for_timers(pool);
    shared.collect_events(pool, now);
    while (!pool.ready.empty() && !must_stop()) {
      shared.begin_and_unlock(worker, pool, now);
      bool worked = false;
      for (;; shared.mutex.unlock()) {
        worked = shared.call(worker);
        now = Dispatcher::time_after_call(worker);
        shared.mutex.lock();
        if (must_stop() || condition_worker_ != nullptr ||
            !shared.run_next_directly(worker, now, worked))
          break;
      }
      shared.end(worker, lock, now, worked);
      if (condition_worker_ != nullptr) [[unlikely]] {
        must_recheck_condition_ = true;
        Dispatcher::wake(*condition_worker_);
      }
    }
    if (!state_.is_stopping()) shared.park(worker, sleeper, lock, never);
  }
}

// As `work`, or as the soloist, while it watches for the end of the spin call.
SpinEnd Scheduler::lead(Worker& worker, const Spin& spin, os::Lock& lock) {
  const auto is_done = [&] {
    must_recheck_condition_ = false;
    dispatcher->wake_workers(*worker.pool);
    const os::Unlocked unlocked(lock);
    try {
      return spin.done();
    } catch (...) {
      fail(std::current_exception());
      return false;
    }
  };
  if (spin.done) condition_worker_ = &worker;
  os::Sleeper sleeper;
  SpinEnd end = SpinEnd::timeout;
  // Even a limit that has passed allows one callback, so that a loop of such calls gets on.
  for (bool may_time_out = false, has_kept_house = false;;) {
    if (spin.done && is_done()) {
      end = SpinEnd::done;
      break;
    }
    if (must_stop()) {
      end = SpinEnd::interrupted;
      break;
    }
    TimePoint now = quick_now();
    if (may_time_out && now >= spin.limit) break;
    dispatcher->collect_events(*worker.pool, now);
    ThreadPool* pool = dispatcher->sole_worker() != nullptr ? most_urgent_pool() : worker.pool;
    if (pool != nullptr && !pool->ready.empty()) {
      // Tactus's own work may never run out, while another thread makes entities without a pause.
      const bool is_internal = Core::peek(*pool)->traits.job_class == JobClass::first;
      if (is_internal && std::exchange(has_kept_house, true) && now >= spin.limit) break;
      const bool worked = dispatcher->serve(worker, *pool, lock, now);
      if (worked && spin.mode == Spin::Mode::once) {
        end = state_.is_stopping() ? SpinEnd::interrupted : SpinEnd::done;
        break;
      }
      may_time_out |= worked;
      continue;
    }
    may_time_out = true;
    if (now < spin.limit && !(spin.done && must_recheck_condition_)) {
      dispatcher->park(worker, sleeper, lock, std::min(spin.limit, os::after(now, spin.poll)));
    }
  }
  condition_worker_ = nullptr;
  return end;
}

}  // namespace tactus::detail
