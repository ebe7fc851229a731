#pragma once

// The two interfaces between an entity and the scheduler. A Source has a callback. It reports its
// events to an EventSink, and is later asked to `run` once for each.

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <tactus/callback.hpp>

namespace tactus::detail {

enum class JobClass : std::uint8_t {
  by_order,  ///< A callback of the user's, ranked by its pool's order.
  first,     ///< An internal job that goes before those.
  last,      ///< An internal job that goes after those.
};

/// What the scheduler has to know about a source.
struct SourceTraits {
  [[nodiscard]] bool is_internal() const noexcept { return job_class != JobClass::by_order; }

  std::shared_ptr<const CallbackInfo> info;  ///< Sources that share this count as one callback.
  std::uint64_t creation = 0;                ///< Numbers the sources of a process as they are made.
  std::size_t depth = 1;                     ///< The most events that can be pending.
  JobClass job_class = JobClass::by_order;
  bool serial = false;      ///< No second run starts until the first calls `allow_overlap`.
  bool polled = false;      ///< Gets an event when a spin call begins, and before `spin_all` ends.
  bool watched = false;     ///< A callback may be blocked on this job, so the watchdog checks it.
  bool own_thread = false;  ///< Must be on time even if every worker is busy.
  /// A due time may be noticed a few callbacks late, which saves reading the clock after each.
  bool coarse_timer = false;
  /// Under round_robin it runs between two rounds, as rclpy's tasks do.
  bool between_rounds = false;
};

/// Traits of a callback that is created now.
SourceTraits describe(CallbackInfo info, std::size_t depth = 1);
SourceTraits describe_internal(const char* name, JobClass job_class = JobClass::first);

/// A native or rclcpp callback group.
struct GroupId {
  std::weak_ptr<const void> identity;  ///< Unlike an address, never comes to mean another group.
  bool exclusive = true;
  /// rclcpp's `can_be_taken_from`, which every executor clears while it runs a callback of the
  /// group. It lies inside `identity`. Null for native and reentrant groups.
  std::atomic<bool>* is_free = nullptr;

  bool operator<(const GroupId& other) const { return identity.owner_before(other.identity); }
};

/// What a job needs in order to run, for telling whether a wait for the job can end.
struct JobLocation {
  const void* pool = nullptr;  ///< Identifies the threads that serve the job. Null if none do.
  std::size_t threads = 0;
  const void* exclusive_group = nullptr;
  bool halted = true;  ///< The job's executor does not spin, or is stopping.
};

/// Where a source reports its events: a job of an executor, a wait set or a sequence.
///
/// Thread safety: any thread may call, under any lock. A sink only counts and wakes a thread.
class EventSink {
public:
  virtual ~EventSink() = default;
  /// Reports `count` events.
  virtual void release(std::size_t count) = 0;
  /// A faster `release(1)`. The source's `disconnect` must wait for calls that are under way.
  virtual void release_one() { release(1); }
  /// Reports one event, unless one is pending.
  virtual void release_if_idle() = 0;
  /// Asks for one event at `due`, or none if that is `never`. Replaces the last such request.
  virtual void arm(TimePoint due, std::uint64_t skipped_periods) = 0;
  /// Called from a run of a serial source: the next run may start.
  virtual void allow_overlap() {}
  [[nodiscard]] virtual JobLocation location() const { return {}; }
};

/// Anything with a callback: a subscription, timer, service, client, waitable or task.
///
/// Thread safety: `connect` and `disconnect` come one at a time. Workers call `run` under none of
/// the scheduler's locks, and several at once unless the group or `serial` forbids that.
class Source {
public:
  explicit Source(SourceTraits its_traits) : traits(std::move(its_traits)) {}
  virtual ~Source() = default;
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;

  /// Reports the source's backlog to `sink`, and from then on each new event.
  virtual void connect(const std::shared_ptr<EventSink>& sink) = 0;
  /// Stops reporting, and keeps the backlog for the next sink. A run may still be under way. This
  /// is also called after a `connect` that has thrown.
  virtual void disconnect() = 0;
  /// Serves one event. Returns false if there was nothing for the user's callback after all.
  virtual bool run() = 0;
  /// The watchdog calls this on a `watched` internal job that a callback keeps from running. It
  /// attaches what that callback might be waiting for, and must run no code of the user's.
  virtual void find_services_and_clients() {}

  const SourceTraits traits;
};

// The names of version 1.0.
using Port = EventSink;
using Turn = JobClass;
using Whereabouts = JobLocation;
inline SourceTraits housekeeping(const char* name, JobClass job_class = JobClass::first) {
  return describe_internal(name, job_class);
}

}  // namespace tactus::detail
