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
  void release(LiveJob& job, std::size_t count, bool only_if_idle = false) noexcept;
  void arm(LiveJob& job, TimePoint due) noexcept;

  /// The time, if anything in the crew needs it. Needs no lock.
  [[nodiscard]] static TimePoint time_for(const Crew& crew) noexcept {
    return crew.timed.load(std::memory_order_relaxed) ? quick_now() : TimePoint{};
  }
  /// The same, and also if only a coarse timer needs it.
  [[nodiscard]] static TimePoint time_for_timers(const Crew& crew) noexcept {
    return crew.timers.empty() ? time_for(crew) : quick_now();
  }
  /// As `time_for`, but now and then it reads the clock anyway, so that a worker which never rests
  /// notices coarse timers. Only the worker's own thread may call, and needs no lock.
  [[nodiscard]] static TimePoint time_after_call(const Worker& worker) noexcept {
    return worker.calls % 32 == 0 ? quick_now() : time_for(*worker.crew);
  }
  /// Enters what has happened in the crew up to `now`: deferred events and due timers.
  void catch_up(Crew& crew, TimePoint now) noexcept;

  /// Runs the crew's most urgent job, without the lock meanwhile. Sets `now` to when it ended, and
  /// returns whether it was the user's work. The caller must go on to `serve`, `rest` or `staff`.
  bool serve(Worker& worker, Crew& crew, os::Lock& lock, TimePoint& now) noexcept;
  /// The three steps of `serve`; `call` must not have the lock.
  void begin(Worker& worker, Crew& crew, TimePoint now) noexcept;
  void begin_and_unlock(Worker& worker, Crew& crew, TimePoint now) noexcept;
  bool call(Worker& worker) noexcept;
  void end(Worker& worker, os::Lock& lock, TimePoint now, bool worked) noexcept;

  /// Instead of `end` and `begin`: goes straight on to the job that the call has released, if there
  /// is nothing else to choose from or to see to. Returns false, with nothing done, otherwise.
  bool pass_on(Worker& worker, TimePoint now, bool worked) noexcept;
  /// Enters the worker's deferred event, so that it can defer another. Takes the lock itself.
  void clear_slot(Worker& worker) noexcept;

  /// Sleeps until there may be work, or until `limit`.
  void rest(Worker& worker, os::Sleeper& sleeper, os::Lock& lock, TimePoint limit) noexcept;
  /// Wakes as many workers as the crew's ready jobs and timers need.
  void staff(Crew& crew) noexcept {
    if (!crew.idle.empty() || unusual_) staff_slowly(crew);
  }
  void staff_all() noexcept;
  /// Does nothing if the worker is awake.
  static void wake(Worker& worker) noexcept;

  /// From now on `worker` alone serves all crews; null ends that.
  void set_soloist(Worker* worker) noexcept;
  [[nodiscard]] Worker* soloist() const noexcept { return soloist_; }
  /// Call when the crews have changed.
  void review_crews() noexcept;

  os::Mutex mutex;
  Core core;
  std::vector<std::unique_ptr<Crew>> crews;  ///< The default pool's is the first.
  Monitor monitor;
  SpinState spin_state;  ///< Needs no lock.
  /// What the thread that called spin sleeps on. Unlike a worker's own it is always there, so a
  /// cancel can notify it without the lock.
  os::Signal caller_signal;

  // Set before the first job comes.
  std::function<void(std::exception_ptr)> on_exception;  ///< Called without the lock.
  std::function<void()> on_watched_job_waiting;
  /// Called without the lock. Must lead to a call of `Roster::retry_groups_busy_elsewhere`.
  std::function<void()> on_group_busy_elsewhere;
  void (*on_rest)(Duration timeout) = nullptr;

private:
  static constexpr std::size_t bytes_of_a_source = 128;

  void staff_slowly(Crew& crew) noexcept;
  bool run_source(const LiveJob& job) const noexcept;
  void put_back(Worker& worker) noexcept;
  void enter_deferred(Worker& worker) noexcept;
  static void note_start(Worker& worker, TimePoint now) noexcept;
  void end_slowly(Worker& worker, LiveJob& job, os::Lock& lock) noexcept;
  void note_watched_release() noexcept;
  void lend_priorities() noexcept;
  [[nodiscard]] TimePoint choose_wake_time(const Crew& crew) const noexcept;

  Worker* soloist_ = nullptr;
  bool urgencies_differ_ = false;
  bool unusual_ = false;  // Either of the two above.
  bool watched_job_may_wait_ = false;
};

inline void Dispatcher::catch_up(Crew& crew, TimePoint now) noexcept {
  if (crew.workers.size() <= Crew::most_that_defer) {
    for (const auto& worker : crew.workers) enter_deferred(*worker);
  }
  core.advance(crew, now);
}

// The worker fills its slot only when it is empty, and it is emptied only under the lock.
inline void Dispatcher::enter_deferred(Worker& worker) noexcept {
  LiveJob* job = worker.deferred.load(std::memory_order_acquire);
  if (job == nullptr) return;
  os::prefetch<bytes_of_a_source>(job->source.get());
  core.advance(*worker.crew, worker.deferred_at);
  core.release(*job, worker.deferred_at, worker.cause);
  worker.deferred.store(nullptr, std::memory_order_release);
  // A schedule that looks at whole groups can have moved the job meanwhile.
  Crew* crew = job->crew.load(std::memory_order_relaxed);
  if (crew != worker.crew && crew != nullptr) [[unlikely]] {
    staff(*crew);
  }
}

inline void Dispatcher::note_start(Worker& worker, TimePoint now) noexcept {
  worker.started = now;
  worker.cause = worker.trace_id = worker.job()->trace_id;
  ++worker.calls;
}

inline void Dispatcher::begin(Worker& worker, Crew& crew, TimePoint now) noexcept {
  core.start(crew, worker.run);
  note_start(worker, now);
  staff(crew);
  if (watched_job_may_wait_) [[unlikely]] {
    watched_job_may_wait_ = false;
    if (!worker.job()->traits.watched) on_watched_job_waiting();
  }
}

inline void Dispatcher::begin_and_unlock(Worker& worker, Crew& crew, TimePoint now) noexcept {
  const os::LateWakes late;
  begin(worker, crew, now);
  mutex.unlock();
}

inline bool Dispatcher::call(Worker& worker) noexcept {
  const LiveJob& job = *worker.job();
  const GroupId& id = job.live_group->id;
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

inline bool Dispatcher::run_source(const LiveJob& job) const noexcept {
  try {
    return job.source->run();
  } catch (const Interrupted&) {
    return true;
  } catch (...) {
    on_exception(std::current_exception());
    return job.traits.turn == Turn::by_order;
  }
}

inline void Dispatcher::end(Worker& worker, os::Lock& lock, TimePoint now, bool worked) noexcept {
  LiveJob& job = *worker.job();
  Crew* crew = job.crew.load(std::memory_order_relaxed);
  if (monitor.is_on() && worked) monitor.note_call(worker, now);
  catch_up(crew != nullptr ? *crew : *worker.crew, now);
  core.finish(worker.run);
  if (crew != worker.crew || job.group->lanes.size() > 1 || unusual_) [[unlikely]] {
    end_slowly(worker, job, lock);
  }
}

inline bool Dispatcher::pass_on(Worker& worker, TimePoint now, bool worked) noexcept {
  Crew& crew = *worker.crew;
  LiveJob* next = worker.deferred.load(std::memory_order_relaxed);
  if (next == nullptr || unusual_ || watched_job_may_wait_ ||
      Core::next_due(crew) <= std::max(now, worker.deferred_at)) {
    return false;
  }
  const auto has_deferred = [&worker](const auto& other) {
    return other.get() != &worker && other->deferred.load(std::memory_order_relaxed) != nullptr;
  };
  if (crew.workers.size() > 1 && std::ranges::any_of(crew.workers, has_deferred)) return false;
  if (!core.can_pass_on(crew, worker.run, *next)) return false;

  if (monitor.is_on() && worked) monitor.note_call(worker, now);
  core.pass_on(worker.run, *next, worker.deferred_at, worker.cause);
  worker.deferred.store(nullptr, std::memory_order_relaxed);
  note_start(worker, now);
  return true;
}

inline bool Dispatcher::serve(Worker& worker, Crew& crew, os::Lock& lock, TimePoint& now) noexcept {
  begin_and_unlock(worker, crew, now);
  const bool worked = call(worker);
  now = time_for(crew);
  mutex.lock();
  end(worker, lock, now, worked);
  return worked;
}

}  // namespace tactus::detail
