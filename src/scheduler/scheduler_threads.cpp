// Spinning with a thread for each worker.

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "os/log.hpp"
#include "os/thread.hpp"
#include "scheduler/scheduler.hpp"

namespace tactus::detail {
namespace {

// We must not change the policy, CPUs or name of the thread that called spin.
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
  Worker& worker = caller_works ? *first_pool.workers.front() : job_table.caller_worker();
  const bool has_watched = !job_table.watched.empty();
  worker.wake_up = &dispatcher->caller_wake_up;
  started_ = false;
  lock.unlock();

  if (has_watched) watchdog_.prepare();
  ThreadPolicy callers = os::current_priority();
  callers.cpus = os::current_cpus();
  job_table.set_thread_starter([&, caller = os::thread_id()](ThreadPool& pool) {
    // A pool that is added during the spin call is started by whichever thread brought its first
    // job. Its threads must inherit the caller's policy, and not that thread's.
    start_threads(pool, &pool == worker.pool ? 1 : 0,
                  os::thread_id() == caller && !is_calling() ? ThreadPolicy{} : callers);
  });
  bind_thread(worker);

  // No callback runs until every thread has its policy.
  lock.lock();
  start_changed_.wait_for(lock, [&] { return unready_threads_ == 0; });
  started_ = true;
  start_changed_.notify_all();
  const SpinEnd end = run_worker(worker, spin, lock);
  stop_workers();
  lock.unlock();

  job_table.set_thread_starter(nullptr);
  for (std::thread& thread : threads_) thread.join();
  threads_.clear();
  return end;
}

void Scheduler::allow_starts(std::size_t count) {
  const os::DeferredWakeScope deferred_wakes;
  const os::Guard guard(dispatcher->mutex);
  starts_left_ = count;
  if (count != 0) dispatcher->wake_workers_of_all_pools();
}

bool Scheduler::has_started_or_will() const {
  const os::Guard guard(dispatcher->mutex);
  if (starts_left_ == 0 || dispatcher->sole_worker() != nullptr) return true;
  const TimePoint now = quick_now();
  return std::ranges::any_of(dispatcher->pools, [now](const auto& pool) {
    const bool has_work = !pool->ready.empty() || Core::next_due(*pool) <= now;
    return std::ranges::any_of(pool->workers, [has_work](const auto& worker) {
      return worker->job() == nullptr ? has_work : worker->job()->traits.is_internal();
    });
  });
}

void Scheduler::start_threads(ThreadPool& pool, std::size_t first_index,
                              const ThreadPolicy& inherited) {
  for (std::size_t index = first_index; index < pool.workers.size(); ++index) {
    const auto thread_main = [this, &pool, index, inherited] {
      Worker& worker = *pool.workers[index];
      os::set_thread_name(thread_name(pool, index));
      // Without the right to raise a priority, a thread stays as low as the one that started it.
      if (const os::Refusal refusal = os::adopt(inherited);
          refusal && pool.options.os.policy == OsPolicy::inherit) {
        os::warn(
            fmt::format("pool '{}' keeps the policy of the thread that made its first callback: {}",
                        pool.name, *refusal));
      }
      if (const os::Refusal refusal = os::adopt(pool.options.os)) {
        fail_or_warn(fmt::format("pool '{}': {}", pool.name, *refusal));
      }
      bind_thread(worker);
      os::Lock lock(dispatcher->mutex);
      if (--unready_threads_ == 0) start_changed_.notify_all();
      start_changed_.wait_for(lock, [&] { return started_; });
      run_worker(worker, {}, lock);  // Only the caller sees to the limit and the condition.
    };
    const auto count_unready = [this](int change) {
      const os::Guard guard(dispatcher->mutex);
      unready_threads_ += change;
    };
    count_unready(+1);
    try {
      threads_.emplace_back(thread_main);
    } catch (const std::system_error& error) {
      count_unready(-1);
      return fail(std::make_exception_ptr(std::runtime_error(fmt::format(
          "pool '{}': cannot start a thread ({}); use fewer, or raise 'ulimit -u' or, with locked "
          "memory, 'ulimit -l'",
          pool.name, error.what()))));
    }
  }
}

void Scheduler::fail_or_warn(const std::string& what) {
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
  worker.own_policy = std::move(priority);
  worker.may_defer = worker.pool->workers.size() <= ThreadPool::most_workers_that_defer;
}

}  // namespace tactus::detail
