#pragma once

#include <rcl/timer.h>

#include <optional>
#include <rclcpp/clock.hpp>
#include <set>

#include "tactus_rclcpp/poller.hpp"

namespace tactus_rclcpp::detail {

/// The time until the timer is due: negative if it is overdue, and empty if it is cancelled.
std::optional<Duration> time_left(const rcl_timer_t& timer);
bool is_on_simulated_time(const rcl_timer_t& timer);
/// The time on the steady clock after `left`, which may be negative.
TimePoint steady_time_in(Duration left);

/// Gives the ROS clocks of one executor's timers a jump callback. That callback notifies the
/// KeyedListeners of the rcl clock, with a count of 1 for a jump and 0 for a new time source.
///
/// rclcpp_action changes a clock's list of jump callbacks without the clock's lock, whenever a
/// server comes or goes. So a clock gets ours only once it is on simulated time, and then keeps it.
///
/// Thread safety: any thread may call, but not under a clock's lock.
class RosClocks final : public Pollable {
public:
  explicit RosClocks(Poller& poller) : poller_(poller) {}

  void follow(const rclcpp::Clock::SharedPtr& clock);
  void poll() override;

private:
  Poller& poller_;
  os::Mutex mutex_;
  std::set<std::weak_ptr<rclcpp::Clock>, std::owner_less<>> on_system_time_;
  std::vector<rclcpp::Clock::SharedPtr> switched_;  // Only `poll` uses it.
};

}  // namespace tactus_rclcpp::detail
