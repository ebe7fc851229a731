#pragma once

#include <rclcpp/clock.hpp>
#include <set>

#include "listening/poller.hpp"
#include "listening/timers.hpp"
#include "tactus_rclcpp/common.hpp"

namespace tactus_rclcpp::detail {

/// Calls `listen_for_jumps` for the ROS clocks of one executor's timers.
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
