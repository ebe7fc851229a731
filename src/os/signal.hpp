#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <tactus/time.hpp>
#include <utility>

#include "os/mutex.hpp"

namespace tactus::detail::os {

/// A condition variable for Mutex. It has no lock of its own, so it cannot invert priorities.
///
/// Take a ticket while the condition is known to be false; a wait on it ends at any later notify.
class Signal {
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
  /// The same, but leaves the system call to this thread's LateWakes, if there is one.
  void notify_late() noexcept;

private:
  // Sequentially consistent: either the sleeper sees the new count or the notifier sees the
  // sleeper.
  std::atomic<Ticket> count_{0};
  std::atomic<std::uint32_t> sleepers_{0};
};

/// Declare it before a lock that a woken thread will need. The kernel may run that thread at once
/// on this core, where it would find the lock taken, and cost two more switches of threads.
///
/// Its scope must be short: it waits for nothing but locks, and runs no callback or destructor of
/// the user's.
class LateWakes {
public:
  LateWakes() noexcept : is_nested_(std::exchange(owed_.is_open, true)) {}
  ~LateWakes() {
    owed_.is_open = is_nested_;
    if (owed_.count != 0 && !is_nested_) [[unlikely]] {
      wake_all();
    }
  }
  LateWakes(const LateWakes&) = delete;

private:
  friend class Signal;
  struct Owed {
    bool is_open;
    std::uint8_t count;
    std::array<const void*, 4> futexes;  // Only addresses, so a signal need not live that long.
  };
  static void wake_all() noexcept;

  static constinit thread_local Owed owed_;
  const bool is_nested_;
};

}  // namespace tactus::detail::os
