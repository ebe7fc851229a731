#pragma once

#include <cstdint>
#include <vector>

#include "core/job.hpp"
#include "os/clock.hpp"

namespace tactus::detail {

/// Decides what runs next. The core starts no thread, reads no clock and calls no callback: it is
/// told of events and of the time, and asked for work.
///
/// Thread safety: every call needs the lock that guards the core. Allocation: only in `place`.
/// Complexity: O(log n) in the jobs that wait or the timers that are armed; idle jobs are free.
class Core {
public:
  /// Adds `job`, or moves it with its events and its timer.
  void place(Job& job, Placement placement);
  /// Drops the job's events and timer. A run that has started must still be finished.
  void remove(Job& job) noexcept;

  /// Enters one event. Call `advance` first, so that timers that fell due earlier stay ahead of it.
  /// No pool but the job's own can get work from this. `sender` is the run that it comes from, if
  /// that is known.
  void release(Job& job, TimePoint now, std::uint32_t cause = 0,
               const Run* sender = nullptr) noexcept {
    if (numbers_by_time_) [[unlikely]] {
      arrivals_ = std::max<std::uint64_t>(arrivals_, now.time_since_epoch().count());
    }
    add_event(job, ++arrivals_, now, cause, sender);
  }
  /// Enters an event that takes the place of `earlier` in the order.
  void release_as(Job& job, const Event& earlier) noexcept {
    add_event(job, earlier.arrival, earlier.release, earlier.cause, nullptr);
  }
  void release_many(Job& job, std::size_t count, TimePoint now, std::uint32_t cause = 0,
                    const Run* sender = nullptr) noexcept;

  [[nodiscard]] std::uint64_t last_arrival() const noexcept { return arrivals_; }

  /// Releases `job` once, at `due`. Replaces the last such request; `never` cancels it.
  static void arm(Job& job, TimePoint due) noexcept;
  /// Releases the pool's timers that are due at `now`, the earliest first.
  void advance(RunQueue& run_queue, TimePoint now) noexcept {
    advance(run_queue, now, [](Group& /*group*/) {});
  }
  /// The same, but calls `before_release` with the group of each such timer.
  template <class Function>
  void advance(RunQueue& run_queue, TimePoint now, Function before_release) noexcept {
    while (next_due(run_queue) <= now) {
      before_release(*run_queue.timers.top().group);
      fire(run_queue.timers.top());
    }
  }
  [[nodiscard]] static TimePoint next_due(const RunQueue& run_queue) noexcept {
    return run_queue.timers.empty() ? never : run_queue.timers.top().due;
  }
  /// The first time after `time` at which a timer will fall due, if periodic ones go on.
  [[nodiscard]] static TimePoint due_after(const RunQueue& run_queue, TimePoint time) noexcept;

  /// The job that `start` would choose, if any.
  [[nodiscard]] static const Job* peek(const RunQueue& run_queue) noexcept {
    return run_queue.ready.empty() ? nullptr : &run_queue.ready.top().waiting.top();
  }
  /// Starts the first job of the run queue, which must have one, as `run`.
  void start(RunQueue& run_queue, Run& run) noexcept;
  /// Ends `run`. Call `advance` first, since the job may have to go behind those that wait now;
  /// core_fairness.cpp has the rules.
  void finish(Run& run) noexcept;
  /// Whether `next`, if released now, would be the only job to choose from when `run` finishes. To
  /// stay cheap, this also returns false for chains, batches and groups that pools share.
  [[nodiscard]] bool can_run_next_directly(const RunQueue& run_queue, const Run& run,
                                           const Job& next) const noexcept;
  /// Has the effect of `release(next)`, `finish(run)` and `start`, but touches no queue.
  void run_next_directly(Run& run, Job& next, TimePoint release, std::uint32_t cause) noexcept;
  /// Lets a serial job start again although it still runs.
  void allow_overlap(Job& job) noexcept;

  /// Adds a hold on the group, or undoes one. No job of a held group starts, but one may still run.
  static void hold(Group& group, bool held) noexcept {
    group.holds = held ? group.holds + 1 : group.holds - 1;
    update_readiness(group);
  }

  /// Moves a group that has one queue to a run queue with the same order, which may be another
  /// core's. Its jobs keep their ranks, so call `catch_up` first. Its timers stay in their pool.
  static void move(Group& group, RunQueue& to) noexcept;
  /// Raises this core's counts of arrivals and rounds to those of `other`, as with Lamport clocks.
  /// What joins `own` from now on ranks behind what waits in `others` at this moment.
  void catch_up(RunQueue& own, const Core& other, const RunQueue& others) noexcept;
  /// Has arrivals follow the times of events, so that cores agree on which came first.
  void number_events_by_time() noexcept { numbers_by_time_ = true; }

  /// After its run, a JobClass::first job ranks last until as many other jobs have started in its
  /// pool as were ready then. This function ends that wait at once.
  void put_internal_jobs_first(RunQueue& run_queue) noexcept;

  /// During a batch, as in `spin_some`, only those of the user's events start that were waiting
  /// when it began. Each JobClass::first job starts at most once, whenever it was released.
  void begin_batch() noexcept {
    batch_end_ = arrivals_ + 1;
    ++batches_;
  }
  void end_batch() noexcept;

private:
  void add_event(Job& job, std::uint64_t arrival, TimePoint release, std::uint64_t cause,
                 const Run* sender) noexcept;
  void add_backlog_or_chain_event(Job& job, Event event, const Run* sender) noexcept;
  static Rank rank_of(const Job& job, const Event& event) noexcept;
  static void tell_order_of_start(const RunQueue& run_queue, Rank rank) noexcept;
  void overflow(Job& job, const Event& event) noexcept;
  void refill(Job& job, TimePoint now) noexcept;
  void fire(Job& timer) noexcept;
  [[nodiscard]] bool may_overtake(const Job& job) const noexcept;
  void let_others_pass(Job& job) noexcept;
  [[nodiscard]] bool renew_arrival(Job& job) noexcept;
  [[nodiscard]] bool renew_round(Job& job, RoundRobin& rounds) noexcept;
  void yield(Job& internal_job) noexcept;
  static Rank rank_of_internal(const Job& internal_job) noexcept;
  void enqueue(Job& job) noexcept;
  void rank_in_queue(Job& job) noexcept;
  [[nodiscard]] bool postpone_past_batch(Job& job) noexcept;
  void leave_queue(Job& job) noexcept;
  static void update_readiness(Group& group) noexcept;
  static void make_ready(GroupQueue& group_queue) noexcept;
  static void update_readiness_among_pools(Group& group) noexcept;
  static void join_passes(Job& job, Event& event, const Run* sender = nullptr) noexcept;
  static void start_passes(Job& job, Run& run) noexcept;

  std::uint64_t arrivals_ = 0;
  bool numbers_by_time_ = false;
  std::uint64_t latest_queued_ = 0;  // The highest arrival with which any job has queued up.
  std::uint64_t requeues_ = 0;
  std::uint64_t batch_end_ = 0;  // The first arrival that is too late for the batch; 0: no batch.
  std::uint64_t batches_ = 0;
  std::size_t jobs_ = 0;
  std::vector<Job*> postponed_;
};

// The path of every event is inline, so that keeping the core apart from threads costs nothing.

inline void Core::add_event(Job& job, std::uint64_t arrival, TimePoint release, std::uint64_t cause,
                            const Run* sender) noexcept {
  if (job.group_queue == nullptr) return;
  const TimePoint deadline = os::after(release, job.placement.deadline);
  if (!job.events.empty() || !job.placement.links.empty()) [[unlikely]] {
    add_backlog_or_chain_event(job, {arrival, release, deadline, cause}, sender);
    return;
  }
  job.events.push({arrival, release, deadline, cause});
  enqueue(job);
  update_readiness(*job.group);
}

// Naming RoundRobin, which is final, spares the default order a virtual call.
inline Rank Core::rank_of(const Job& job, const Event& event) noexcept {
  const Waiting waiting{*job.traits.info,       job.traits.creation, event.arrival,
                        job.placement.priority, job.placement.stage, event.release,
                        event.deadline};
  const RunQueue& run_queue = *job.group_queue->run_queue;
  return run_queue.round_robin != nullptr ? run_queue.round_robin->rank(waiting)
                                          : run_queue.order->rank(Waiting(waiting));
}

inline void Core::tell_order_of_start(const RunQueue& run_queue, Rank rank) noexcept {
  if (run_queue.round_robin != nullptr) return run_queue.round_robin->started(rank);
  if (!run_queue.is_order_stateless) run_queue.order->started(rank);
}

inline void Core::enqueue(Job& job) noexcept {
  if (!job.events.empty() && job.serial_run == nullptr) rank_in_queue(job);
}

inline void Core::rank_in_queue(Job& job) noexcept {
  const Event& oldest = job.events[0];
  job.arrival.event = oldest.arrival;
  latest_queued_ = std::max(latest_queued_, oldest.arrival);
  if (batch_end_ != 0 && postpone_past_batch(job)) return;
  if (!job.traits.is_internal()) [[likely]] {
    job.rank = rank_of(job, oldest);
    RoundRobin* rounds = job.group_queue->run_queue->round_robin;
    if (rounds != nullptr && job.traits.between_rounds) [[unlikely]] {
      job.rank = rounds->rank_between_rounds();
    } else if (rounds != nullptr) {
      rounds->note_joined(job);
      if (job.rank.major == job.rank_at_end.major) job.rank = job.rank_at_end;
    }
  } else {
    job.rank = rank_of_internal(job);
  }
  job.group_queue->waiting.put(job);
}

// Puts the group into its run queue, or takes it out, according to whether a job of it may start.
inline void Core::update_readiness(Group& group) noexcept {
  if (group.queues.size() != 1) [[unlikely]] {
    update_readiness_among_pools(group);
    return;
  }
  GroupQueue& group_queue = *group.queues.front();
  if (group.busy || group_queue.waiting.empty() || group.holds != 0) {
    group_queue.run_queue->ready.erase(group_queue);
  } else {
    make_ready(group_queue);
  }
}

inline void Core::make_ready(GroupQueue& group_queue) noexcept {
  group_queue.rank = group_queue.waiting.top().rank;
  group_queue.arrival = group_queue.waiting.top().arrival;
  group_queue.run_queue->ready.put(group_queue);
}

inline void Core::start(RunQueue& run_queue, Run& run) noexcept {
  GroupQueue& group_queue = run_queue.ready.top();
  Job& job = group_queue.waiting.top();
  run_queue.ready.erase(group_queue);
  group_queue.waiting.erase(job);
  if (!job.traits.is_internal()) [[likely]] {
    tell_order_of_start(run_queue, job.rank);
  } else {
    job.last_batch = batches_;
  }

  run.job = &job;
  run.event = job.events.pop();
  job.arrival.requeued = 0;
  if (!job.placement.links.empty()) start_passes(job, run);
  if (job.excess != 0) refill(job, run.event.release);
  ++job.running;
  if (job.traits.serial) job.serial_run = &run;
  job.group->busy = job.group->exclusive;
  enqueue(job);
  update_readiness(*job.group);
  if (run_queue.turns_owed != 0) [[unlikely]] {
    if (job.traits.job_class != JobClass::first && --run_queue.turns_owed == 0)
      put_internal_jobs_first(run_queue);
  }
}

inline bool Core::may_overtake(const Job& job) const noexcept {
  if (job.group_queue == nullptr) return false;
  const RoundRobin* rounds = job.group_queue->run_queue->round_robin;
  return !job.events.empty() ||
         (rounds != nullptr && (batch_end_ != 0 || rounds->others_joined(job)));
}

inline void Core::finish(Run& run) noexcept {
  Job& job = *run.job;
  for (const Run::Pass& pass : run.passes) --pass.chain->stages[pass.stage].running;
  run.passes.clear();
  run.job = nullptr;
  job.group->busy = false;
  if (may_overtake(job)) let_others_pass(job);
  --job.running;
  if (job.serial_run == &run) allow_overlap(job);
  update_readiness(*job.group);
  if (job.traits.job_class == JobClass::first) [[unlikely]] {
    yield(job);
  }
}

inline bool Core::can_run_next_directly(const RunQueue& run_queue, const Run& run,
                                        const Job& next) const noexcept {
  const auto has_idle_group_here = [&run_queue](const Job& job) {
    return job.group_queue != nullptr && job.group_queue->run_queue == &run_queue &&
           job.group_queue->waiting.empty() && job.group->queues.size() == 1;
  };
  const Job& last = *run.job;
  if (!run_queue.ready.empty() || batch_end_ != 0 || !run.passes.empty()) return false;
  if (!last.events.empty() || !next.events.empty() || !has_idle_group_here(last)) return false;
  if (next.group_queue != last.group_queue && (next.group->busy || !has_idle_group_here(next))) {
    return false;
  }
  return next.group->holds == 0 && (next.serial_run == nullptr || next.serial_run == &run) &&
         next.placement.links.empty() && !next.traits.is_internal();
}

inline void Core::run_next_directly(Run& run, Job& next, TimePoint release,
                                    std::uint32_t cause) noexcept {
  Job& last = *run.job;
  last.group->busy = false;
  --last.running;
  if (last.serial_run == &run) last.serial_run = nullptr;

  run.job = &next;
  latest_queued_ = ++arrivals_;
  run.event = {arrivals_, release, os::after(release, next.placement.deadline), cause};
  ++next.running;
  if (next.traits.serial) next.serial_run = &run;
  next.group->busy = next.group->exclusive;
  const RunQueue& run_queue = *next.group_queue->run_queue;
  if (RoundRobin* rounds = run_queue.round_robin) return rounds->started({rounds->next_round()});
  if (!run_queue.is_order_stateless) run_queue.order->started(rank_of(next, run.event));
}

}  // namespace tactus::detail
