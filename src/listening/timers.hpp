#pragma once

// rcl keeps a timer's due time, so a source asks rcl and then arms its job.

#include <rcl/timer.h>

#include <optional>

#include "listening/rcl.hpp"

namespace tactus::detail::listening {

Duration period_of(const rcl_timer_t& timer);
/// The time until the timer is due: negative if it is overdue, and empty if it is cancelled.
std::optional<Duration> time_left(const rcl_timer_t& timer);
rcl_clock_t& clock_of(const rcl_timer_t& timer);
bool is_simulated(rcl_clock_t& clock);
inline bool is_on_simulated_time(const rcl_timer_t& timer) { return is_simulated(clock_of(timer)); }
/// The time on the steady clock after `left`, which may be negative.
TimePoint steady_time_in(Duration left);

/// Tells `sink` when the timer is due. On simulated time, call it again after each jump.
void plan_timer(const rcl_timer_t& timer, EventSink& sink, std::uint64_t skipped_periods = 0);

/// Has a ROS clock notify its KeyedListeners for good, with a count of 1 for a jump and 0 for a new
/// time source. Needs whatever lock guards the clock's list of jump callbacks.
void listen_for_jumps(rcl_clock_t& clock);

}  // namespace tactus::detail::listening
