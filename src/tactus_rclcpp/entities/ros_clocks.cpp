#include "tactus_rclcpp/entities/ros_clocks.hpp"

#include <algorithm>
#include <span>

#include "tactus_rclcpp/entities/listener.hpp"

namespace tactus_rclcpp::detail {
namespace {

bool is_simulated(rcl_clock_t& clock) {
  bool is_on = false;
  return clock.type == RCL_ROS_TIME &&
         rcl_is_enabled_ros_time_override(&clock, &is_on) == RCL_RET_OK && is_on;
}

void on_jump(const rcl_time_jump_t* jump, bool is_before, void* clock) {
  const bool is_switch = jump->clock_change == RCL_ROS_TIME_ACTIVATED ||
                         jump->clock_change == RCL_ROS_TIME_DEACTIVATED;
  if (!is_before) KeyedListener::notify(clock, is_switch ? 0 : 1);
}

// `done` spares later timers even a look at the list, which rclcpp_action may be changing.
void add_jump_callback_once(const rclcpp::Clock::SharedPtr& clock) {
  static os::Mutex mutex;
  static auto* const done = new std::set<std::weak_ptr<rclcpp::Clock>, std::owner_less<>>;
  if (const os::Guard guard(mutex); done->contains(clock)) return;
  {
    const std::lock_guard guard(clock->get_clock_mutex());
    rcl_clock_t* const handle = clock->get_clock_handle();
    // Copies of an rclcpp::Clock share one handle.
    const std::span callbacks(handle->jump_callbacks, handle->num_jump_callbacks);
    if (std::ranges::count(callbacks, &on_jump, &rcl_jump_callback_info_t::callback) == 0) {
      check(rcl_clock_add_jump_callback(handle, {true, {1}, {-1}}, on_jump, handle),
            "cannot follow simulated time");
    }
  }
  const os::Guard guard(mutex);
  std::erase_if(*done, [](const auto& it) { return it.expired(); });
  done->insert(clock);
}

}  // namespace

std::optional<Duration> time_left(const rcl_timer_t& timer) {
  std::int64_t left = 0;
  const rcl_ret_t result = rcl_timer_get_time_until_next_call(&timer, &left);
  if (result == RCL_RET_TIMER_CANCELED) return std::nullopt;
  check(result, "cannot read a timer");
  return Duration(left);
}

bool is_on_simulated_time(const rcl_timer_t& timer) {
  rcl_clock_t* clock = nullptr;
  check(rcl_timer_clock(&timer, &clock), "cannot find a timer's clock");
  return is_simulated(*clock);
}

TimePoint steady_time_in(Duration left) {
  return left < Duration::zero() ? os::now() + left : os::after(os::now(), left);
}

void RosClocks::follow(const rclcpp::Clock::SharedPtr& clock) {
  if (is_simulated(*clock->get_clock_handle())) return add_jump_callback_once(clock);
  const os::Guard guard(mutex_);
  if (!on_system_time_.insert(clock).second) return;
  std::erase_if(on_system_time_, [](const auto& it) { return it.expired(); });
  poller_.request(*this, forever);
}

// Setting `use_sim_time` gives the node a subscription, so the registry polls this at once.
void RosClocks::poll() {
  {
    const os::Guard guard(mutex_);
    std::erase_if(on_system_time_, [&](const auto& each) {
      const auto clock = each.lock();
      if (clock != nullptr && !is_simulated(*clock->get_clock_handle())) return false;
      if (clock != nullptr) switched_.push_back(clock);
      return true;
    });
    if (!on_system_time_.empty()) poller_.request(*this, forever);
  }
  for (; !switched_.empty(); switched_.pop_back()) {
    add_jump_callback_once(switched_.back());
    KeyedListener::notify(switched_.back()->get_clock_handle(), 1);
  }
}

}  // namespace tactus_rclcpp::detail
