#pragma once

#include <cstdint>
#include <vector>

#include "os/clock.hpp"
#include "sched/job.hpp"

namespace tactus::detail {

/// Decides what runs next. It starts no thread, reads no clock and calls no callback: it is told
/// of events and of the time, and asked for work.
///
/// Thread safety: none of its own. Allocation: only in `place`.
/// Complexity: O(log n) in the jobs that wait or the timers that are armed; idle jobs are free.
class Core {
public:
  /// Adds `job`, or moves it with its events and its timer.
  void place(Job& job, Placement placement);
  /// Drops the job's events and timer. A run that has started must still be finished.
  void remove(Job& job) noexcept;

  /// Notes one event. Call `advance` first, so that timers that fell due earlier stay ahead of it.
  /// Only the job's own pool can get work by it.
  void release(Job& job, TimePoint now, std::uint32_t cause = 0) noexcept {
    add_event(job, {++arrivals_, now, never, cause});
  }
  /// Notes an event that takes over the place of `earlier`.
  void release_as(Job& job, const Event& earlier) noexcept {
    add_event(job, {earlier.arrival, earlier.release, never, earlier.cause});
  }
  void release_many(Job& job, std::size_t count, TimePoint now, std::uint32_t cause = 0) noexcept;

  /// Releases `job` once, when `due` has come. Replaces the last such wish; `never` ends it.
  static void arm(Job& job, TimePoint due) noexcept;
  /// Releases the pool's timers that are due at `now`, the earliest first.
  void advance(Pool& pool, TimePoint now) noexcept {
    while (next_due(pool) <= now) fire(pool.timers.top());
  }
  [[nodiscard]] static TimePoint next_due(const Pool& pool) noexcept {
    return pool.timers.empty() ? never : pool.timers.top().due;
  }
  /// The first time after `time` at which a timer will fall due, if periodic ones go on.
  [[nodiscard]] static TimePoint due_after(const Pool& pool, TimePoint time) noexcept;

  /// The job that `start` would choose, if any.
  [[nodiscard]] static const Job* peek(const Pool& pool) noexcept {
    return pool.ready.empty() ? nullptr : &pool.ready.top().waiting.top();
  }
  /// Begins the most urgent job of the pool. Needs `peek(pool)`.
  void start(Pool& pool, Run& run) noexcept;
  /// Call `advance` first. A timer that fell due during its own call queues up only now, behind
  /// all that arrived meanwhile, or one that overruns would always be the oldest.
  void finish(Run& run) noexcept;
  /// Lets a serial job start again although it still runs.
  void allow_overlap(Job& job) noexcept;

  /// Keeps an exclusive group from starting anything, or lets it again.
  static void hold(Group& group, bool held) noexcept {
    group.busy = held;
    offer(group);
  }

  /// Between these two, only the work that was waiting at the beginning starts.
  void begin_batch() noexcept { batch_end_ = arrivals_ + 1; }
  void end_batch() noexcept;

private:
  void add_event(Job& job, Event event) noexcept;
  void overflow(Job& job, const Event& event) noexcept;
  void refill(Job& job, TimePoint now) noexcept;
  void fire(Job& timer) noexcept;
  void requeue_overrun(Job& timer) noexcept;
  void enqueue(Job& job) noexcept;
  [[nodiscard]] bool set_aside(Job& job) noexcept;
  void leave_lane(Job& job) noexcept;
  static void offer(Group& group) noexcept;
  static void offer_among_pools(Group& group) noexcept;
  static void join_passes(Job& job, Event& event) noexcept;
  static void start_passes(Job& job, Run& run) noexcept;

  std::uint64_t arrivals_ = 0;
  std::uint64_t batch_end_ = 0;  // The first arrival that is too late for the batch; 0: no batch.
  std::size_t jobs_ = 0;
  std::vector<Job*> aside_;
};

// The path of every event is inline, so that the split from the threads costs nothing.

inline void Core::add_event(Job& job, Event event) noexcept {
  if (job.lane == nullptr) return;
  event.deadline = os::after(event.release, job.placement.deadline);
  if (!job.placement.links.empty()) join_passes(job, event);
  if (job.events.full()) [[unlikely]] {
    overflow(job, event);
    return;
  }
  job.events.push(event);
  if (job.events.size() > 1) return;
  enqueue(job);
  offer(*job.group);
}

inline void Core::enqueue(Job& job) noexcept {
  if (job.events.empty() || job.lone_run != nullptr) return;
  if (batch_end_ != 0 && set_aside(job)) return;
  const Event& oldest = job.events[0];
  job.arrival = oldest.arrival;
  if (job.traits.turn == Turn::by_order) [[likely]] {
    job.rank = job.lane->pool->order->rank({*job.traits.info, job.traits.creation, oldest.arrival,
                                            job.placement.priority, job.placement.stage,
                                            oldest.release, oldest.deadline});
  } else {
    const std::int64_t extreme = job.traits.turn == Turn::first ? INT64_MIN : INT64_MAX;
    job.rank = {extreme, extreme};
  }
  job.lane->waiting.put(job);
}

inline void Core::offer(Group& group) noexcept {
  if (group.lanes.size() != 1) [[unlikely]] {
    offer_among_pools(group);
    return;
  }
  Lane& lane = *group.lanes.front();
  if (group.busy || lane.waiting.empty()) {
    lane.pool->ready.erase(lane);
  } else {
    lane.pool->ready.put(lane);
  }
}

inline void Core::start(Pool& pool, Run& run) noexcept {
  Lane& lane = pool.ready.top();
  Job& job = lane.waiting.top();
  pool.ready.erase(lane);
  lane.waiting.erase(job);
  if (job.traits.turn == Turn::by_order) pool.order->started(job.rank);

  run.job = &job;
  run.event = job.events.pop();
  if (!job.placement.links.empty()) start_passes(job, run);
  if (job.excess != 0) refill(job, run.event.release);
  ++job.running;
  if (job.traits.serial) job.lone_run = &run;
  job.group->busy = job.group->exclusive;
  enqueue(job);
  offer(*job.group);
}

inline void Core::finish(Run& run) noexcept {
  Job& job = *run.job;
  for (const Run::Pass& pass : run.passes) --pass.chain->stages[pass.stage].running;
  run.passes.clear();
  run.job = nullptr;
  job.group->busy = false;
  if (job.periodic && job.group->exclusive && !job.events.empty()) requeue_overrun(job);
  --job.running;
  if (job.lone_run == &run) allow_overlap(job);
  offer(*job.group);
}

}  // namespace tactus::detail
