#pragma once

#include <atomic>
#include <cstdint>
#include <tactus/time.hpp>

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

private:
  // Sequentially consistent: either the sleeper sees the new count or the notifier sees the
  // sleeper.
  std::atomic<Ticket> count_{0};
  std::atomic<std::uint32_t> sleepers_{0};
};

}  // namespace tactus::detail::os
