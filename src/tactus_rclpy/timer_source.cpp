#include "tactus_rclpy/timer_source.hpp"

#include "listening/timers.hpp"

namespace tactus_rclpy {

// rclpy changes a clock's jump callbacks, and calls them, under the GIL.
void TimerSource::connect(const SinkPtr& its_sink) {
  sink = its_sink;
  executor_.poller()->add(*this);
  const auto look_again = [this](std::size_t /*count*/) { sink->release_if_idle(); };
  resets_.emplace(&timer_, look_again);
  check(rcl_timer_set_on_reset_callback(&timer_, KeyedListener::notify, &timer_),
        "cannot set a listener");
  if (rcl_clock_t& clock = clock_of(timer_); clock.type == RCL_ROS_TIME) {
    jumps_.emplace(&clock, look_again);
    listen_for_jumps(clock);
  }
  plan_timer(timer_, *sink);
}

void TimerSource::disconnect() {
  jumps_.reset();
  resets_.reset();
  executor_.poller()->remove(*this);
}

void TimerSource::poll() {
  if (const auto timer = lock_entity()) plan_timer(timer_, *sink);
}

std::optional<rcl_timer_call_info_t> TimerSource::take(py::handle handle) {
  if (rcl_of<rcl_timer_t>(handle) == nullptr || !is_attached()) return {};
  const std::optional<Duration> left = time_left(timer_);
  if (!left) return {};
  const bool is_due = *left <= Duration::zero();
  const Duration period = period_of(timer_);
  std::optional<rcl_timer_call_info_t> call;
  if (is_due) check(rcl_timer_call_with_info(&timer_, &call.emplace()), "cannot call a timer");
  plan_timer(timer_, *sink, is_due && period > Duration::zero() ? -*left / period : 0);
  return call;
}

}  // namespace tactus_rclpy
