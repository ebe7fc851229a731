#pragma once

// How a busy pool keeps its workers from meeting at the dispatcher's lock.
//
// A worker that starts a job moves the job's group from the pool's shared run queue to a local one
// of its own, and likewise each idle group to which its callbacks release an event. It then serves
// those groups under its own lock alone. Anyone else who needs such a group recalls it to the
// shared queue first, so the rest of the scheduler knows only that one. Three rules keep the
// guarantees:
//  - No local queue keeps a ready group while a worker is parked.
//  - While the shared queue has a ready job or a due timer, workers choose from both queues.
//  - The first choice after each `period` recalls all groups, so a long callback hides none for
//    longer.

#include "dispatch/worker.hpp"

namespace tactus::detail {

/// The local queues of one pool's workers.
///
/// Thread safety: every call needs the dispatcher's lock, unless its comment says otherwise.
/// Allocation: only in the constructor.
class LocalQueues {
public:
  static constexpr Duration period = std::chrono::milliseconds(1);
  /// A pool that starts calls less often keeps to its exact order. A lower limit could keep a pool
  /// on the shared lock for good, since contention for it alone makes gaps of 30 us.
  static constexpr Duration longest_gap_between_calls = std::chrono::microseconds(100);
  static constexpr std::size_t most_groups_in_a_queue = 256;

  /// Whether the pool has several workers, and an order that allows each its own.
  static bool suit(const ThreadPool& pool);
  /// Gives each of the pool's workers a LocalQueue. `core` is that of the shared queue.
  LocalQueues(ThreadPool& pool, Core& core);

  /// Puts the job that `worker` is to start first in the shared queue. That queue stays empty only
  /// if no queue of the pool has a ready job, and the worker may then park.
  void prepare_choice(Worker& worker, TimePoint now) noexcept;
  /// Makes the group of the job that `worker` has started local, or else recalls all its groups.
  void note_start(Worker& worker) noexcept;
  /// Ends the worker's run, in whichever core has its group.
  void finish(Worker& worker, TimePoint now) noexcept;
  /// Makes the group of `job` local to `releaser`, if that is a worker in a local group's callback.
  void note_release(AttachedJob& job, Worker* releaser) noexcept;
  /// Tells the workers of changes to the shared queue, its timers and the parked workers.
  void publish() noexcept;

  /// Does nothing if the group is in the shared queue.
  static void recall(Group& group) noexcept {
    if (Worker* owner = owner_of(group)) owner->pool->local_queues->recall(*owner, group);
  }
  void recall_ready(Worker& worker) noexcept;
  void recall_all() noexcept;
  /// Recalls all groups, and makes none local until `prepare_choice` finds the pool busy again.
  void stop() noexcept;

  /// Whether a worker may start a job of its local queue without a look at the shared one. Needs no
  /// lock.
  [[nodiscard]] bool may_stay_local(TimePoint now) const noexcept {
    return now < look_at_.load(std::memory_order_relaxed);
  }
  /// Whether the queue has a job for a parked worker. Needs only the queue's lock, and must be
  /// asked after each change under that lock.
  [[nodiscard]] bool must_share(const LocalQueue& queue) const noexcept {
    return !queue.ready.empty() && may_have_parked_.load(std::memory_order_relaxed);
  }

  [[nodiscard]] TimePoint period_end() const noexcept { return period_start_ + period; }

private:
  void begin_period(TimePoint now) noexcept;
  void offer_first_local_job(Worker& worker) noexcept;
  void steal(Worker& thief) noexcept;
  bool make_local(Worker& worker, AttachedJob& job) noexcept;
  void recall(Worker& worker, Group& group) noexcept;
  void recall_all(Worker& worker) noexcept;
  // These two also need the queue's lock, unless its own worker calls.
  void move_to_shared(LocalQueue& queue, Group& group) noexcept;
  void synchronize(LocalQueue& queue) noexcept;

  ThreadPool& pool_;
  Core& core_;
  TimePoint period_start_{};
  // Every worker reads these two after each call, so they are written only when they change.
  alignas(os::cache_line) std::atomic<TimePoint> look_at_{TimePoint{}};
  std::atomic<bool> may_have_parked_{false};
};

}  // namespace tactus::detail
