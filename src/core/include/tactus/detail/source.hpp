#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <tactus/callback.hpp>

namespace tactus::detail {

/// Tactus's own jobs go before or after all that the order ranks, and are not the user's work.
enum class Turn : std::uint8_t { by_order, first, last };

struct SourceTraits {
  std::shared_ptr<const CallbackInfo> info;  ///< Sources that share it count as one callback.
  std::uint64_t creation = 0;
  std::size_t depth = 1;  ///< The most events that can be pending.
  Turn turn = Turn::by_order;
  bool serial = false;      ///< Does not overlap with itself, until it says so.
  bool polled = false;      ///< Released when a spin call begins, and before `spin_all` ends.
  bool watched = false;     ///< Someone may be blocked on it where we cannot see: report delays.
  bool own_thread = false;  ///< Must be on time even if every worker is busy.
  /// Its due times may be noticed a few callbacks late, which saves reading the clock for each.
  bool coarse_timer = false;
};

/// Traits of a callback that is created now.
SourceTraits describe(CallbackInfo info, std::size_t depth = 1);
/// Traits of one of Tactus's own jobs.
SourceTraits housekeeping(const char* name, Turn turn = Turn::first);

/// A callback group of either way in.
struct GroupId {
  std::weak_ptr<const void> identity;  ///< Unlike an address, it cannot come to mean another group.
  bool exclusive = true;
  /// If other kinds of executor can have the group: the flag, inside `identity`, that each of them
  /// clears while it runs one of the group's callbacks.
  std::atomic<bool>* is_free = nullptr;

  bool operator<(const GroupId& other) const { return identity.owner_before(other.identity); }
};

/// Where a job runs, for telling whether a wait for it can end.
struct Whereabouts {
  const void* crew = nullptr;  ///< Identifies the threads that serve it. Null if there are none.
  std::size_t threads = 0;
  const void* exclusive_group = nullptr;
  bool halted = true;  ///< Its executor starts no callback: it does not spin, or is stopping.
};

/// Where a source reports that it has work: a job of an executor, a wait set or a sequence.
/// Any thread may call, under any lock: a port only takes a note and wakes a thread.
class Port {
public:
  /// About what one event touches of a job, for sources that prefetch it.
  static constexpr std::size_t hot_bytes = 384;

  virtual ~Port() = default;
  virtual void release(std::size_t count) = 0;
  /// A faster `release(1)`, for sources whose `disconnect` waits for calls that are under way.
  virtual void release_one() { release(1); }
  virtual void release_if_idle() = 0;
  /// Asks for one event at `due` instead of the last one asked for; `never` for none.
  virtual void arm(TimePoint due, std::uint64_t skipped_periods) = 0;
  /// From a run of a serial source: the next run may start.
  virtual void allow_overlap() {}
  [[nodiscard]] virtual Whereabouts whereabouts() const { return {}; }
};

/// Anything with a callback: a subscription, timer, service, client, waitable or task.
class Source {
public:
  explicit Source(SourceTraits its_traits) : traits(std::move(its_traits)) {}
  virtual ~Source() = default;
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;

  /// Reports its backlog to `port`, and from then on all new work.
  virtual void connect(const std::shared_ptr<Port>& port) = 0;
  /// Keeps what is left for the next port. A run may still be under way. It also follows a
  /// `connect` that has thrown.
  virtual void disconnect() = 0;
  /// Serves one event. Returns false if there was nothing for the user's callback after all.
  virtual bool run() = 0;
  /// For Tactus's own `watched` jobs, from the watchdog's thread, while a callback keeps the job
  /// from running: finds what that callback might be waiting for. It must run no code of the
  /// user's.
  virtual void find_services_and_clients() {}

  const SourceTraits traits;
};

}  // namespace tactus::detail
