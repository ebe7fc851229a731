#pragma once

// The data on which Core decides. The lock of the core that has a group guards its data.
//
// A pool's RunQueue is a heap of GroupQueues, and each of those is a heap of one group's waiting
// jobs. A busy exclusive group leaves the RunQueue as a whole, so no worker looks at its jobs.

#include <algorithm>
#include <cstdint>
#include <memory>
#include <tactus/callback.hpp>
#include <tactus/detail/source.hpp>
#include <tactus/order.hpp>
#include <tuple>
#include <utility>
#include <vector>

#include "core/orders.hpp"
#include "util/backlog.hpp"
#include "util/heap.hpp"
#include "util/ring.hpp"

namespace tactus::detail {

struct Group;
struct GroupQueue;
struct RunQueue;
struct Run;

/// One reason to run a job: a message, a request, a timer that fell due.
struct Event {
  std::uint64_t arrival = 0;  ///< Numbers the events of an executor.
  TimePoint release{};        ///< When the event came, or zero if nothing needed the time.
  TimePoint deadline = never;
  /// For traces: the id of the callback that caused the event, or 0.
  std::uint64_t cause = 0;
};

/// Breaks ties between waiting jobs of equal rank: the lowest goes first.
struct Arrival {
  std::uint64_t event = 0;  ///< The arrival of the job's oldest event.
  /// Above 0 if the job was sent behind another, and shares its `event`.
  std::uint64_t requeued = 0;

  friend auto operator<=>(const Arrival&, const Arrival&) = default;
};

/// How far the passes along one chain have come.
struct ChainProgress {
  struct Stage {
    TimePoint origin = never;  ///< When the pass that last started this stage began.
    std::uint64_t starts = 0;
    std::uint32_t running = 0;
  };
  std::size_t index = 0;  ///< Into `Schedule::chains`.
  Duration deadline = forever;
  std::vector<Stage> stages{};
};

/// A job's place on a chain.
struct ChainLink {
  ChainProgress* chain = nullptr;
  std::size_t stage = 0;
  /// `starts` of the stage before, so that each pass is continued once.
  std::uint64_t starts_seen = 0;
  Ring<TimePoint> origins{0};  ///< When the pass of each of the job's events began.
};

/// What a schedule says about one job.
struct Placement {
  RunQueue* run_queue = nullptr;
  int priority = 0;
  int stage = 0;
  Duration deadline = forever;
  std::vector<ChainLink> links{};
};

/// A callback of any kind, and its pending events.
struct Job {
  /// Further events are only counted in `excess`, and enter `events` as that drains.
  static constexpr std::size_t most_events_kept = 4096;

  Job(SourceTraits source_traits, Group& its_group)
      : traits(std::move(source_traits)),
        group(&its_group),
        periodic(traits.info->kind == CallbackKind::timer ||
                 traits.info->period > Duration::zero()),
        events(std::min(traits.depth, most_events_kept)) {}

  [[nodiscard]] std::size_t pending() const noexcept { return events.size() + excess; }

  const SourceTraits traits;
  Group* const group;
  const bool periodic;
  GroupQueue* group_queue = nullptr;  ///< Null while the job is not in the core.
  Backlog<Event> events;
  std::size_t excess = 0;
  std::uint64_t excess_arrival = 0;  ///< Of the newest excess event, which stands for them all.

  Rank rank;  ///< What the order gave the job when it entered its GroupQueue.
  Arrival arrival;
  Rank rank_at_end;  ///< Under round_robin, replaces the job's usual rank in that one round.
  HeapIndex waiting_index = not_in_heap;
  HeapIndex timer_index = not_in_heap;
  std::uint32_t running = 0;
  bool is_postponed = false;        ///< The job has an event that is too late for the batch.
  bool yields = false;              ///< The job is in its run queue's `yielding`.
  const Run* serial_run = nullptr;  ///< The run of a serial job that has not yet allowed another.
  TimePoint due = never;            ///< When the job gets its next timer event.
  Placement placement;

  std::uint64_t overwritten = 0;
  std::uint64_t skipped = 0;

  /// How many batches had begun when this internal job last started.
  std::uint64_t last_batch = 0;
};

/// For jobs, and for groups by their first jobs.
template <class Ranked>
bool runs_before(const Ranked& a, const Ranked& b) {
  return std::tie(a.rank.major, a.rank.minor, a.arrival.event, a.arrival.requeued) <
         std::tie(b.rank.major, b.rank.minor, b.arrival.event, b.arrival.requeued);
}

inline bool falls_due_before(const Job& a, const Job& b) {
  return std::tie(a.due, a.traits.creation) < std::tie(b.due, b.traits.creation);
}

/// The waiting jobs of one group in one pool.
struct GroupQueue {
  RunQueue* run_queue = nullptr;
  Heap<Job, &Job::waiting_index, runs_before<Job>> waiting{};
  HeapIndex ready_index = not_in_heap;
  /// Copies from the first waiting job, so that sifting the RunQueue follows no further pointers.
  Rank rank{};
  Arrival arrival{};
  /// Picks the pool that gets a shared exclusive group: the lowest key wins.
  std::tuple<int, int, Arrival> key{};
};

/// A callback group. It has a queue in each pool that has one of its jobs.
struct Group {
  explicit Group(bool is_exclusive) : exclusive(is_exclusive) {}

  const bool exclusive;
  bool busy = false;        ///< The group is exclusive, and one of its jobs runs.
  std::uint32_t holds = 0;  ///< No job of the group starts until each `Core::hold` is undone.
  std::vector<std::unique_ptr<GroupQueue>> queues;
};

/// The jobs of one pool that wait, and its timers.
struct RunQueue {
  std::unique_ptr<Order> order;       ///< Never changes once a job has been placed here.
  RoundRobin* round_robin = nullptr;  ///< `order`, if it is that one. Core::place sets it.
  bool is_order_stateless = false;    ///< Likewise.
  int os_priority = 0;                ///< Of the pool's threads.
  /// Exactly the groups whose first job may start now, so the size says how many workers to wake.
  Heap<GroupQueue, &GroupQueue::ready_index, runs_before<GroupQueue>> ready{};
  Heap<Job, &Job::timer_index, falls_due_before> timers{};
  /// Internal jobs that have had their turn. They rank last until `turns_owed` other jobs started.
  std::vector<Job*> yielding{};
  std::size_t turns_owed = 0;
};

/// One call of a job, from Core::start to Core::finish.
struct Run {
  struct Pass {
    ChainProgress* chain;
    std::size_t stage;
    TimePoint origin;  ///< `never` if the event did not come along the chain.
  };
  Job* job = nullptr;
  Event event;
  std::vector<Pass> passes;  ///< Has room for every chain, so that starting a run never allocates.
};

}  // namespace tactus::detail
