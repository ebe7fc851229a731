#pragma once

#include <atomic>
#include <cstdint>
#include <tactus/time.hpp>

#include "os/mutex.hpp"

namespace tactus::detail::os {

/// A condition variable for Mutex. It has no lock of its own, so it cannot invert priorities.
///
/// Take a ticket while the condition is known to be false; a wait on it ends at any later notify.
class EventCount {
public:
  using Ticket = std::uint32_t;

  [[nodiscard]] Ticket ticket() const noexcept { return count_.load(); }
  /// These return true if notified, and false at `limit`.
  bool sleep(Ticket ticket, TimePoint limit) noexcept;
  bool spin(Ticket ticket, TimePoint limit) const noexcept;

  bool wait(Lock& lock, TimePoint limit = never) noexcept {
    const Ticket before = ticket();
    const Unlocked unlocked(lock);
    return sleep(before, limit);
  }

  /// Returns whether `holds` came true before `limit`.
  template <class Condition>
  bool wait_for(Lock& lock, Condition holds, TimePoint limit = never) {
    while (!holds()) {
      if (!wait(lock, limit)) return holds();
    }
    return true;
  }

  /// Makes a system call only if a thread sleeps. May be called from a signal handler.
  void notify_all() noexcept;
  /// The same, but leaves the system call to this thread's DeferredWakeScope, if there is one.
  void notify_deferred() noexcept;

private:
  // Sequentially consistent: either the sleeper sees the new count, or the notifier the sleeper.
  std::atomic<Ticket> count_{0};
  std::atomic<std::uint32_t> sleepers_{0};
};

/// Declare it before a lock that a woken thread will need. The kernel may run that thread at once
/// on this core, where it would find the lock taken, and cost two more switches of threads.
///
/// It puts off a wake only while that is the only one in its scope, since a thread that is woken
/// first may keep this one from the second for long. The scope must be short: it waits for nothing
/// but locks, and runs no callback or destructor of the user's.
class DeferredWakeScope {
public:
  DeferredWakeScope() noexcept : is_outermost_(state_ == State::none) {
    if (is_outermost_) state_ = State::open;
  }
  ~DeferredWakeScope() {
    if (!is_outermost_) return;
    state_ = State::none;
    if (deferred_ != nullptr) [[unlikely]] {
      wake_deferred();
    }
  }
  DeferredWakeScope(const DeferredWakeScope&) = delete;

private:
  friend class EventCount;
  enum class State : std::uint8_t { none, open, spent };
  static void wake_deferred() noexcept;

  static constinit thread_local State state_;
  static constinit thread_local const void*
      deferred_;  // An address, so the signal may die meanwhile.
  const bool is_outermost_;
};

}  // namespace tactus::detail::os
