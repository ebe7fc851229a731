#pragma once

#include <rcl/subscription.h>

#include "native/driven_clock.hpp"
#include "native_ros/session.hpp"

namespace tactus::ros::detail {

/// What `--ros-args` and parameter files say. Throws std::invalid_argument for no boolean.
bool uses_sim_time(const NodeHandle& node);

/// Drives a clock by `/clock`, on the I/O thread, where busy callbacks cannot hold it up.
class SimTime {
public:
  explicit SimTime(const NodePtr& node);
  ~SimTime() { task_.stop(); }

  const std::shared_ptr<DrivenClock> clock = std::make_shared<DrivenClock>();

private:
  void take();

  IoTask task_;
  const ReadyCallback on_ready_{[this](std::size_t) { task_.request(); }};
  Endpoint<rcl_subscription_t, rcl_subscription_fini> endpoint_;
};

}  // namespace tactus::ros::detail
