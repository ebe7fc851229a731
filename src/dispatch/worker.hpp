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
#include "core/job.hpp"
#include "os/event_count.hpp"
#include "os/priority_proxy.hpp"

namespace tactus::detail {

class Dispatcher;
class TraceRing;
struct CallbackRecord;
struct ThreadPool;
struct AttachedJob;

/// One thread's place in a pool. A real or simulated thread is bound to it for one spin call.
struct alignas(64) Worker {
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

  os::EventCount own_wake_up;
  os::EventCount* wake_up = &own_wake_up;  ///< What the worker sleeps on when it parks.
  bool is_parked = false;
  TimePoint wake_at = never;

  ThreadPolicy own_policy;
  int inherited_priority = 0;  ///< 0 unless the worker holds up a pool of higher OS priority.

  /// The job that the worker runs, or null.
  [[nodiscard]] AttachedJob* job() const noexcept;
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

  std::uint64_t calls = 0;
  Duration busy{};
  std::uint32_t trace_id = 0;
};

/// A callback group in one executor, for as long as it has jobs there.
struct AttachedGroup : Group {
  explicit AttachedGroup(GroupId its_id) : Group(its_id.exclusive), id(std::move(its_id)) {}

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
      : Job(its_source->traits, *its_group),
        source(std::move(its_source)),
        dispatcher(std::move(its_dispatcher)),
        attached_group(std::move(its_group)) {}

  void release(std::size_t count) override;
  void release_one() override;
  void release_if_idle() override;
  void arm(TimePoint time, std::uint64_t skipped_periods) override;
  void allow_overlap() override;
  [[nodiscard]] JobLocation location() const override;
  [[nodiscard]] bool can_defer(const Worker* worker) const noexcept;

  /// Null once the job has been removed and its last run has ended.
  std::shared_ptr<Source> source;
  const std::shared_ptr<Dispatcher> dispatcher;
  const std::shared_ptr<AttachedGroup> attached_group;
  std::atomic<ThreadPool*> pool{
      nullptr};  ///< Null once the job has been removed. May be compared without the lock.

  CallbackRecord* record = nullptr;
  std::uint32_t trace_id = 0;

  /// Not empty if the job was removed during a run. The worker that ends the last run calls these,
  /// without the lock.
  std::vector<std::function<void()>> on_last_run_end;

  // The job table's lock guards these.
  std::uint64_t joined = 0;  ///< Numbers the jobs of an executor as they are attached.
  JobConfig config;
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
