// Spinning in virtual time. One thread stands in for every worker, so this is a discrete-event loop
// and not a WorkerLoop: it starts what can start, and then moves the clock to the next change.

#include <algorithm>

#include "scheduler/scheduler.hpp"

namespace tactus::detail {
namespace {

/// The workers that are in a call, and when each will end.
class SimulatedCalls {
public:
  SimulatedCalls(Dispatcher& dispatcher, Simulation& simulation, os::Lock& lock)
      : dispatcher_(dispatcher), simulation_(simulation), lock_(lock) {}

  [[nodiscard]] bool empty() const { return calls_.empty(); }

  /// Runs the pool's first job, and notes when it ends. Returns whether the user's callback ran.
  bool start(Worker& worker, ThreadPool& pool) {
    worker.may_defer = false;
    worker.thread = 0;
    dispatcher_.start(worker, pool, simulation_.now());
    const os::Unlocked unlocked(lock_);
    const CurrentWorkerScope as_current(worker);
    return call(worker);
  }

  [[nodiscard]] TimePoint next_change() const {
    TimePoint next = simulation_.next_effect();
    for (const Call& call : calls_) next = std::min(next, call.end);
    return next;
  }

  /// Moves the clock, and finishes the calls that have ended. Needs `time <= next_change()`.
  void move_to(TimePoint time) {
    for (bool has_effects = true; has_effects;) {
      const os::Unlocked unlocked(lock_);
      try {
        simulation_.move_to(time);
        has_effects = false;
      } catch (...) {
        dispatcher_.on_exception(std::current_exception());
      }
    }
    for (std::size_t i = 0; i < calls_.size();) {
      const auto [worker, end, worked] = calls_[i++];
      if (end > time) continue;
      calls_.erase(calls_.begin() + static_cast<std::ptrdiff_t>(--i));
      if (!start_next_locally(*worker, worked)) dispatcher_.finish(*worker, lock_, time, worked);
      if (worker->ring != nullptr && worker->ring->half_full()) dispatcher_.monitor.tracer->flush();
    }
  }

private:
  struct Call {
    Worker* worker;
    TimePoint end;
    bool worked;
  };

  bool call(Worker& worker) {
    simulation_.begin_callback();
    const bool worked = dispatcher_.call(worker);
    return calls_.emplace_back(Call{&worker, simulation_.end_callback(), worked}).worked;
  }

  bool start_next_locally(Worker& worker, bool worked) {
    if (!worker.has_local_groups() || dispatcher_.spin_state.is_stopping()) return false;
    const os::Unlocked unlocked(lock_);
    const CurrentWorkerScope as_current(worker);
    if (!dispatcher_.run_next_locally(worker, simulation_.now(), worked)) return false;
    call(worker);
    return true;
  }

  Dispatcher& dispatcher_;
  Simulation& simulation_;
  os::Lock& lock_;
  std::vector<Call> calls_;
};

Worker* free_worker(const ThreadPool& pool) {
  for (const auto& worker : pool.workers) {
    if (worker->run.job == nullptr) return worker.get();
  }
  return nullptr;
}

void prepare_choices(const Dispatcher& dispatcher, TimePoint now) {
  for (const auto& pool : dispatcher.pools) {
    Worker* worker = pool->local_queues != nullptr ? free_worker(*pool) : nullptr;
    if (worker != nullptr) pool->local_queues->prepare_choice(*worker, now);
  }
}

}  // namespace

SpinEnd Scheduler::spin_simulated(const Spin& spin, Simulation& simulation) {
  using Mode = Spin::Mode;
  os::Lock lock(dispatcher->mutex);
  SimulatedCalls calls(*dispatcher, simulation, lock);
  const auto unlocked = [&](auto action) {
    const os::Unlocked released(lock);
    try {
      return action();
    } catch (...) {
      fail(std::current_exception());
      return decltype(action())();
    }
  };
  const auto choose = [&]() -> std::pair<Worker*, ThreadPool*> {
    collect_events_of_all_pools();
    if (simulation.has_local_queues && spin.mode == Mode::all_workers && !spin.done) {
      prepare_choices(*dispatcher, simulation.now());
    }
    ThreadPool* most_urgent = most_urgent_pool(true);
    if (most_urgent == nullptr) return {};
    if (spin.mode != Mode::all_workers)
      return {calls.empty() ? &job_table.caller_worker() : nullptr, most_urgent};
    if (Worker* worker = free_worker(*most_urgent)) return {worker, most_urgent};
    for (const auto& pool : dispatcher->pools) {
      if (!pool->ready.empty() && free_worker(*pool) != nullptr)
        return {free_worker(*pool), pool.get()};
    }
    return {};
  };

  if (spin.mode == Mode::some) {
    collect_events_of_all_pools();
    dispatcher->core.begin_batch();
  }
  SpinEnd end = SpinEnd::timeout;
  while (!state_.is_stopping()) {
    if (!dispatcher->monitor.misses.empty()) unlocked([&] { report_misses(); });
    if (spin.done && unlocked(spin.done)) {
      end = SpinEnd::done;
      break;
    }
    const TimePoint now = simulation.now();
    if (now > spin.limit) break;
    if (const auto [worker, pool] = choose(); worker != nullptr) {
      const bool worked = calls.start(*worker, *pool);
      calls.move_to(now);
      if (worked && spin.mode == Mode::once) break;
      continue;
    }
    if (calls.empty() && !spin.may_wait()) break;
    TimePoint next = calls.next_change();
    for (const auto& pool : dispatcher->pools) next = std::min(next, Core::next_due(*pool));
    // With nothing left that could happen, waiting would be for ever.
    if (next == never && spin.limit == never) break;
    calls.move_to(std::min(next, spin.limit));
    if (next > spin.limit) break;
  }
  while (!calls.empty()) calls.move_to(calls.next_change());
  for (const auto& pool : dispatcher->pools) {
    if (pool->uses_local_queues) pool->local_queues->stop();
  }
  dispatcher->core.end_batch();
  unlocked([&] { report_misses(); });
  return state_.is_stopping() && end != SpinEnd::done ? SpinEnd::interrupted : end;
}

}  // namespace tactus::detail
