#pragma once

#include <tactus/time.hpp>

#include "os/event_count.hpp"

namespace tactus::detail::os {

/// One thread's way of waiting: with no timer slack and, on request, with spinning at either end.
class Sleeper {
public:
  Sleeper() = default;
  Sleeper(const Sleeper&) = delete;
  Sleeper& operator=(const Sleeper&) = delete;
  /// Gives the thread its timer slack back.
  ~Sleeper();

  /// Waits for `wake_up` until `limit`. Spins for the first `busy_wait` of it and, if `precise`,
  /// for as much of its end as a sleep may overshoot.
  void wait(EventCount& wake_up, EventCount::Ticket ticket, TimePoint limit, Duration busy_wait,
            bool precise) noexcept;
  /// How much of a precise wait of this length it would spin.
  [[nodiscard]] Duration margin_for(Duration sleep) const noexcept;

private:
  void learn(Duration overshoot) noexcept;

  int saved_slack_ = -1;
  Duration margin_ = std::chrono::microseconds(100);
};

}  // namespace tactus::detail::os
