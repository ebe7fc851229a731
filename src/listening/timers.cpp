#include "listening/timers.hpp"

#include <algorithm>
#include <span>

#include "listening/listener.hpp"

namespace tactus::detail::listening {
namespace {

void on_jump(const rcl_time_jump_t* jump, bool is_before, void* clock) {
  const bool is_switch = jump->clock_change == RCL_ROS_TIME_ACTIVATED ||
                         jump->clock_change == RCL_ROS_TIME_DEACTIVATED;
  if (!is_before) KeyedListener::notify(clock, is_switch ? 0 : 1);
}

}  // namespace

Duration period_of(const rcl_timer_t& timer) {
  std::int64_t period = 0;
  check(rcl_timer_get_period(&timer, &period), "cannot read a timer's period");
  return Duration(period);
}

std::optional<Duration> time_left(const rcl_timer_t& timer) {
  std::int64_t left = 0;
  const rcl_ret_t result = rcl_timer_get_time_until_next_call(&timer, &left);
  if (result == RCL_RET_TIMER_CANCELED) return std::nullopt;
  check(result, "cannot read a timer");
  return Duration(left);
}

rcl_clock_t& clock_of(const rcl_timer_t& timer) {
  rcl_clock_t* clock = nullptr;
  check(rcl_timer_clock(&timer, &clock), "cannot find a timer's clock");
  return *clock;
}

bool is_simulated(rcl_clock_t& clock) {
  bool is_on = false;
  return clock.type == RCL_ROS_TIME &&
         rcl_is_enabled_ros_time_override(&clock, &is_on) == RCL_RET_OK && is_on;
}

TimePoint steady_time_in(Duration left) {
  return left < Duration::zero() ? os::now() + left : os::after(os::now(), left);
}

void plan_timer(const rcl_timer_t& timer, EventSink& sink, std::uint64_t skipped_periods) {
  const std::optional<Duration> left = time_left(timer);
  if (left && !is_on_simulated_time(timer)) return sink.arm(steady_time_in(*left), skipped_periods);
  if (skipped_periods != 0) sink.arm(never, skipped_periods);
  if (left && *left <= Duration::zero()) sink.release_if_idle();
}

void listen_for_jumps(rcl_clock_t& clock) {
  const std::span callbacks(clock.jump_callbacks, clock.num_jump_callbacks);
  if (std::ranges::count(callbacks, &on_jump, &rcl_jump_callback_info_t::callback) != 0) return;
  check(rcl_clock_add_jump_callback(&clock, {true, {1}, {-1}}, on_jump, &clock),
        "cannot follow simulated time");
}

}  // namespace tactus::detail::listening
