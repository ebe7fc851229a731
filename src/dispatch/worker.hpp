#pragma once

// What threads add to the data of job.hpp. The dispatcher's lock guards it, unless noted.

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

/// A seat in a crew. A real or simulated thread takes it for the length of a spin call.
struct alignas(64) Worker {
  Dispatcher* dispatcher = nullptr;
  ThreadPool* pool = nullptr;
  std::uint32_t thread = 0;
  Worker* outer = nullptr;  ///< The thread's seat in the executor whose callback spins this one.

  Run run;  ///< Only its own thread writes it, so that one may read it without the lock.
  AttachedJob* job_being_destroyed =
      nullptr;  ///< Its own thread's: the job whose source it is destroying.
  TimePoint started{};
  std::uint64_t calls = 0;
  std::uint32_t trace_id = 0;  ///< Of the running callback, in the trace that `ring` belongs to.
  std::uint32_t cause = 0;     ///< The same, for its own thread to read without the lock.
  std::shared_ptr<TraceRing> ring;

  /// An event that the running callback brought about and that nobody could start before that
  /// callback ends. It is entered when the lock is next held anyway, which saves taking it.
  std::atomic<AttachedJob*> deferred{nullptr};
  TimePoint deferred_at{};
  bool may_defer = false;

  os::EventCount own_wake_up;
  os::EventCount* wake_up = &own_wake_up;  ///< What it sleeps on.
  bool idle = false;
  TimePoint wake_at = never;

  ThreadPolicy own_priority;
  int inherited_priority = 0;

  [[nodiscard]] AttachedJob* job() const noexcept;
};

/// A pool and its workers.
struct ThreadPool : RunQueue {
  /// Each deferring worker costs the others a look at its slot.
  static constexpr std::size_t most_workers_that_defer = 4;

  std::string name;
  PoolOptions options;
  bool internal = false;  ///< Runs only Tactus's own jobs.
  bool vacant = false;    ///< Was made for a group that has left.
  std::vector<std::unique_ptr<Worker>> workers;

  std::vector<Worker*> idle;  ///< Asleep, the most recent last.
  std::size_t waking = 0;     ///< Told to wake, and not yet back.
  /// Something here depends on when events arrive. May be read without the lock.
  std::atomic<bool> timed{false};

  std::uint64_t calls = 0;
  Duration busy{};
  std::uint32_t trace_id = 0;
};

struct AttachedGroup : Group {
  explicit AttachedGroup(GroupId its_id) : Group(its_id.exclusive), id(std::move(its_id)) {}

  const GroupId id;
  std::uint32_t trace_id = 0;
  /// It is exclusive and has been in two pools, so no claim on it may be deferred. Needs no lock.
  std::atomic<bool> pools_compete{false};
  /// Set once a real-time pool shares the group with another pool.
  std::unique_ptr<os::PriorityProxy> priority_proxy;
  /// Since when it is held because `id.is_free` shows that another executor runs a callback of it.
  TimePoint busy_elsewhere_since = never;
  // The roster's lock guards these.
  std::map<std::uint64_t, AttachedJob*> members;  ///< By when they joined.
  std::vector<ThreadPool*> own_pools;
};

/// A source in an executor. It is made anew each time the source is added.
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

  /// Empty once the job has left and its last run has ended.
  std::shared_ptr<Source> source;
  const std::shared_ptr<Dispatcher> dispatcher;
  const std::shared_ptr<AttachedGroup> attached_group;
  std::atomic<ThreadPool*> pool{
      nullptr};  ///< Null once it has left. May be compared without the lock.

  CallbackRecord* record = nullptr;
  std::uint32_t trace_id = 0;

  /// Set if it left during a run. Called without the lock after the last run has ended.
  std::vector<std::function<void()>> on_last_run_end;

  // The roster's lock guards these.
  std::uint64_t joined = 0;
  JobConfig config;
};

inline AttachedJob* Worker::job() const noexcept { return static_cast<AttachedJob*>(run.job); }

/// The innermost seat of the calling thread, if it spins.
extern constinit thread_local Worker* current_worker;

/// Makes a worker the calling thread's for the length of a scope.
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
