#pragma once

// What threads add to the data of core/job.hpp. The dispatcher's lock guards every member, unless
// its comment says otherwise.

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <tactus/schedule.hpp>
#include <utility>

#include "config/matching.hpp"
#include "core/core.hpp"
#include "os/event_count.hpp"
#include "os/prefetch.hpp"
#include "os/priority_proxy.hpp"

namespace tactus::detail {

class Dispatcher;
class LocalQueues;
class TraceRing;
struct CallbackRecord;
struct ThreadPool;
struct AttachedJob;
struct Worker;

/// The calls that statistics have counted, and the time that they took.
struct Load {
  Load& operator+=(const Load& more) noexcept {
    calls += more.calls;
    busy += more.busy;
    return *this;
  }

  std::uint64_t calls = 0;
  Duration busy{};
};

/// A group of the core, which can move to a worker's LocalQueue: an exclusive callback group, or
/// one job of a reentrant one.
struct MovableGroup : Group {
  using Group::Group;

  /// The worker whose local queue has the group, or null. May be read without the lock.
  std::atomic<Worker*> owner{nullptr};
  std::size_t index_in_owner = 0;
  /// The group has had an internal job, or one with a deadline or on a chain, whose runs need the
  /// dispatcher's lock.
  bool must_stay_shared = false;
};

inline Worker* owner_of(const Group& group) noexcept {
  return static_cast<const MovableGroup&>(group).owner.load(std::memory_order_relaxed);
}

/// The groups that one worker serves without the dispatcher's lock; see local_queues.hpp.
///
/// Thread safety: for the queue, for its groups' jobs and, while it has any, for the worker's run,
/// the worker needs `mutex` or the dispatcher's lock. Other threads need both, `mutex` last.
struct alignas(os::cache_line) LocalQueue : RunQueue {
  os::Mutex mutex;
  Core core;
  RoundRobin rounds;  ///< Here and not on the heap, where it could share a line with another's.
  Load load;          ///< Has yet to be added to the pool's.
  std::vector<MovableGroup*> groups;  ///< Changes only under the dispatcher's lock.
};

/// One thread's place in a pool. A real or simulated thread is bound to it for one spin call.
struct alignas(os::cache_line) Worker {
  Dispatcher* dispatcher = nullptr;
  ThreadPool* pool = nullptr;
  std::uint32_t thread = 0;  ///< The kernel's id of the thread; 0 in virtual time.
  Worker* outer = nullptr;   ///< The thread's worker in an executor whose callback spins this one.

  Run run;  ///< Only the worker's own thread writes this, and may read it without the lock.
  AttachedJob* job_being_destroyed = nullptr;  ///< Only the worker's own thread uses this.
  TimePoint started{};
  std::uint64_t calls = 0;
  std::uint32_t trace_id = 0;  ///< The running callback's id in the trace of `ring`.
  std::uint32_t cause = 0;     ///< A copy of `trace_id` for the worker's thread, without the lock.
  std::shared_ptr<TraceRing> ring;

  /// The job of the running callback's latest event, if `AttachedJob::can_defer` allowed that.
  /// The event enters the core when the lock is next held anyway.
  std::atomic<AttachedJob*> deferred{nullptr};
  TimePoint deferred_at{};  ///< The worker writes this before `deferred`, without the lock.
  bool may_defer = false;

  std::unique_ptr<LocalQueue> local;  ///< Null if the pool has no `local_queues`.
  std::uint64_t calls_before_period = 0;

  os::EventCount own_wake_up;
  os::EventCount* wake_up = &own_wake_up;  ///< What the worker sleeps on when it parks.
  bool is_parked = false;
  TimePoint wake_at = never;

  ThreadPolicy own_policy;
  int inherited_priority = 0;  ///< 0 unless the worker holds up a pool of higher OS priority.

  /// The job that the worker runs, or null.
  [[nodiscard]] AttachedJob* job() const noexcept;
  /// If so, other threads must not read `run`, `calls` or `job()` without the local queue's lock.
  [[nodiscard]] bool has_local_groups() const noexcept {
    return local != nullptr && !local->groups.empty();
  }
};

/// A pool of the schedule: a run queue, and the workers that serve it.
struct ThreadPool : RunQueue {
  /// Larger pools defer no events, since `collect_events` has to look at every worker.
  static constexpr std::size_t most_workers_that_defer = 4;

  std::string name;
  PoolOptions options;
  bool internal = false;  ///< The pool runs only internal jobs.
  bool vacant = false;    ///< Its group has left. The job table's lock guards this.
  std::vector<std::unique_ptr<Worker>> workers;

  std::vector<Worker*> parked;  ///< In the order in which they parked.
  std::size_t waking = 0;       ///< Workers that have been woken and do not have the lock yet.
  /// A timer, deadline, order or statistic needs the times of events. Read without the lock.
  std::atomic<bool> needs_time{false};

  bool uses_local_queues = false;             ///< The pool is busy enough for them.
  std::unique_ptr<LocalQueues> local_queues;  ///< Null unless they suit the pool.

  Load load;
  std::uint32_t trace_id = 0;
};

/// A callback group in one executor, for as long as it has jobs there.
struct AttachedGroup : MovableGroup {
  explicit AttachedGroup(GroupId its_id) : MovableGroup(its_id.exclusive), id(std::move(its_id)) {}

  const GroupId id;
  std::uint32_t trace_id = 0;
  /// The group is exclusive and has been in two pools. Read without the lock.
  std::atomic<bool> is_shared_by_pools{false};
  /// Made when a real-time pool first shares the group with another pool.
  std::unique_ptr<os::PriorityProxy> priority_proxy;
  /// Since when the group is held because `id.is_free` shows a callback on another executor.
  TimePoint busy_elsewhere_since = never;
  // The job table's lock guards these.
  std::map<std::uint64_t, AttachedJob*> members;  ///< By `AttachedJob::joined`.
  std::vector<ThreadPool*> own_pools;             ///< Made for this group by `thread_per_group`.
};

/// A source in an executor: the core's job, and the sink to which the source reports. A source gets
/// a new one each time it is attached.
struct AttachedJob final : Job, EventSink {
  AttachedJob(std::shared_ptr<Dispatcher> its_dispatcher, std::shared_ptr<AttachedGroup> its_group,
              std::shared_ptr<Source> its_source)
      : AttachedJob(its_group->exclusive ? nullptr : std::make_unique<MovableGroup>(false),
                    std::move(its_dispatcher), std::move(its_group), std::move(its_source)) {}

  void release(std::size_t count) override;
  void release_one() override;
  void release_if_idle() override;
  void arm(TimePoint time, std::uint64_t skipped_periods) override;
  void allow_overlap() override;
  [[nodiscard]] JobLocation location() const override;
  [[nodiscard]] MovableGroup& movable_group() const { return static_cast<MovableGroup&>(*group); }
  [[nodiscard]] bool can_defer(const Worker* worker) const noexcept;

  /// Null once the job has been removed and its last run has ended.
  std::shared_ptr<Source> source;
  const std::shared_ptr<Dispatcher> dispatcher;
  const std::shared_ptr<AttachedGroup> attached_group;
  /// Null once the job has been removed. May be compared without the lock.
  std::atomic<ThreadPool*> pool{nullptr};

  CallbackRecord* record = nullptr;
  std::uint32_t trace_id = 0;

  /// Not empty if the job was removed during a run. The worker that ends the last run calls these,
  /// without the lock.
  std::vector<std::function<void()>> on_last_run_end;

  // The job table's lock guards these.
  std::uint64_t joined = 0;  ///< Numbers the jobs of an executor as they are attached.
  JobConfig config;

private:
  AttachedJob(std::unique_ptr<MovableGroup> own_group, std::shared_ptr<Dispatcher>&& its_dispatcher,
              std::shared_ptr<AttachedGroup>&& its_group, std::shared_ptr<Source>&& its_source)
      : Job(its_source->traits, own_group != nullptr ? *own_group : *its_group),
        source(std::move(its_source)),
        dispatcher(std::move(its_dispatcher)),
        attached_group(std::move(its_group)),
        own_group_(std::move(own_group)) {}

  // The jobs of a reentrant group are independent, so to the core each is a group of its own.
  const std::unique_ptr<MovableGroup> own_group_;
};

inline AttachedJob* Worker::job() const noexcept { return static_cast<AttachedJob*>(run.job); }

/// The calling thread's worker in the innermost executor that it spins, or null.
extern constinit thread_local Worker* current_worker;

/// Sets `current_worker` for the length of a scope.
class CurrentWorkerScope {
public:
  explicit CurrentWorkerScope(Worker& worker) noexcept
      : outer_(std::exchange(current_worker, &worker)) {
    if (outer_ != &worker) worker.outer = outer_;
  }
  ~CurrentWorkerScope() { current_worker = outer_; }
  CurrentWorkerScope(const CurrentWorkerScope&) = delete;

private:
  Worker* outer_;
};

}  // namespace tactus::detail
