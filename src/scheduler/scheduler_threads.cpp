// Spinning with a thread for each worker.

#include <fmt/format.h>

#include <stdexcept>

#include "os/thread.hpp"
#include "scheduler/scheduler.hpp"

namespace tactus::detail {
namespace {

// The caller's thread is not ours to change.
bool needs_own_thread(const PoolOptions& pool) {
  return pool.os.policy != OsPolicy::inherit || !pool.os.cpus.empty() ||
         pool.os.prefault_stack > 0 || !pool.thread_name.empty();
}

std::string thread_name(const Crew& crew, std::size_t seat) {
  constexpr std::size_t longest = 15;
  const std::string& name = crew.options.thread_name.empty() ? crew.name : crew.options.thread_name;
  const std::string suffix = crew.workers.size() == 1 ? "" : fmt::format("/{}", seat);
  return name.substr(0, longest - suffix.size()) + suffix;
}

}  // namespace

SpinEnd Scheduler::spin_with_threads(const Spin& spin) {
  os::Lock lock(dispatcher->mutex);
  keep_house(lock);
  Crew& default_crew = *dispatcher->crews.front();
  const bool caller_works = !needs_own_thread(default_crew.options);
  Worker& seat = caller_works ? *default_crew.workers.front() : roster.guest_seat();
  const bool has_watched = !roster.watched.empty();
  seat.signal = &dispatcher->caller_signal;
  started_ = false;
  lock.unlock();

  if (has_watched) watchdog_.prepare();
  ThreadPolicy callers = os::current_priority();
  callers.cpus = os::current_cpus();
  roster.offer_crews([&, caller = os::thread_id()](Crew& crew) {
    // A crew that comes late is started by whichever thread brought its first job, and must not
    // inherit from that one.
    hire(crew, &crew == seat.crew ? 1 : 0,
         os::thread_id() == caller && !is_calling() ? ThreadPolicy{} : callers);
  });
  take_seat(seat);

  // No callback runs until every thread has its policy.
  lock.lock();
  start_changed_.wait_for(lock, [&] { return unready_threads_ == 0; });
  started_ = true;
  start_changed_.notify_all();
  SpinEnd end = SpinEnd::interrupted;
  {
    const ActingAs acting(seat);
    if (spin.limit == never && !spin.done) {
      work(seat, lock);
    } else {
      end = lead(seat, spin, lock);
    }
  }
  stop_workers();
  lock.unlock();

  roster.offer_crews(nullptr);
  for (std::thread& thread : threads_) thread.join();
  threads_.clear();
  return end;
}

void Scheduler::hire(Crew& crew, std::size_t first_seat, const ThreadPolicy& inherited) {
  for (std::size_t seat = first_seat; seat < crew.workers.size(); ++seat) {
    const auto serve = [this, &crew, seat, inherited] {
      Worker& worker = *crew.workers[seat];
      os::set_thread_name(thread_name(crew, seat));
      std::ignore = os::adopt(inherited);
      if (const os::Refusal refusal = os::adopt(crew.options.os)) {
        refuse(fmt::format("pool '{}': {}", crew.name, *refusal));
      }
      take_seat(worker);
      os::Lock lock(dispatcher->mutex);
      if (--unready_threads_ == 0) start_changed_.notify_all();
      start_changed_.wait_for(lock, [&] { return started_; });
      const ActingAs acting(worker);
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
          crew.name, error.what()))));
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

void Scheduler::take_seat(Worker& worker) noexcept {
  ThreadPolicy priority = os::current_priority();
  const os::Guard guard(dispatcher->mutex);
  worker.thread = os::thread_id();
  worker.own_priority = std::move(priority);
  worker.may_defer = worker.crew->workers.size() <= Crew::most_that_defer;
}

[[gnu::flatten]] void Scheduler::work(Worker& worker, os::Lock& lock) noexcept {
  Dispatcher& shared = *dispatcher;
  Crew& crew = *worker.crew;
  os::Sleeper sleeper;
  while (!state_.is_stopping()) {
    TimePoint now = Dispatcher::time_for_timers(crew);
    shared.catch_up(crew, now);
    while (!crew.ready.empty() && !must_stop()) {
      shared.begin_and_unlock(worker, crew, now);
      bool worked = false;
      for (;; shared.mutex.unlock()) {
        worked = shared.call(worker);
        now = Dispatcher::time_after_call(worker);
        shared.mutex.lock();
        if (must_stop() || leader_ != nullptr || !shared.pass_on(worker, now, worked)) break;
      }
      shared.end(worker, lock, now, worked);
      if (leader_ != nullptr) [[unlikely]] {
        leader_must_ask_ = true;
        Dispatcher::wake(*leader_);
      }
    }
    if (!state_.is_stopping()) shared.rest(worker, sleeper, lock, never);
  }
}

// As `work`, or as the soloist, while it watches for the end of the spin call.
SpinEnd Scheduler::lead(Worker& worker, const Spin& spin, os::Lock& lock) {
  const auto is_done = [&] {
    leader_must_ask_ = false;
    dispatcher->staff(*worker.crew);
    const os::Unlocked unlocked(lock);
    try {
      return spin.done();
    } catch (...) {
      fail(std::current_exception());
      return false;
    }
  };
  if (spin.done) leader_ = &worker;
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
    dispatcher->catch_up(*worker.crew, now);
    Crew* crew = dispatcher->soloist() != nullptr ? most_urgent_crew() : worker.crew;
    if (crew != nullptr && !crew->ready.empty()) {
      // Tactus's own work may never run out, while another thread makes entities without a pause.
      const bool is_housekeeping = Core::peek(*crew)->traits.turn == Turn::first;
      if (is_housekeeping && std::exchange(has_kept_house, true) && now >= spin.limit) break;
      const bool worked = dispatcher->serve(worker, *crew, lock, now);
      if (worked && spin.mode == Spin::Mode::once) {
        end = state_.is_stopping() ? SpinEnd::interrupted : SpinEnd::done;
        break;
      }
      may_time_out |= worked;
      continue;
    }
    may_time_out = true;
    if (now < spin.limit && !(spin.done && leader_must_ask_)) {
      dispatcher->rest(worker, sleeper, lock, std::min(spin.limit, os::after(now, spin.poll)));
    }
  }
  leader_ = nullptr;
  return end;
}

}  // namespace tactus::detail
