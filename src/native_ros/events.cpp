#include "native_ros/events.hpp"

#include <rcl/error_handling.h>
#include <rmw/events_statuses/incompatible_qos.h>
#include <rmw/qos_string_conversions.h>

#include <utility>

#include "os/log.hpp"

namespace tactus::ros::detail {

bool Event::open(const rcl_publisher_t& publisher, rcl_publisher_event_type_t kind) {
  return listen(rcl_publisher_event_init(&rcl_, &publisher, kind));
}

bool Event::open(const rcl_subscription_t& subscription, rcl_subscription_event_type_t kind) {
  return listen(rcl_subscription_event_init(&rcl_, &subscription, kind));
}

bool Event::listen(rcl_ret_t opened) {
  const auto forward = [](const void* event, std::size_t) {
    static_cast<const Event*>(event)->on_ready_();
  };
  if (opened == RCL_RET_OK && rcl_event_set_callback(&rcl_, forward, this) == RCL_RET_OK)
    return true;
  rcl_reset_error();
  return false;
}

bool Event::take(void* status) {
  const rcl_ret_t result = rcl_take_event(&rcl_, status);
  return result != RCL_RET_EVENT_TAKE_FAILED && succeeded(result, "cannot read a QoS event");
}

void Event::close() { succeeded(rcl_event_fini(&rcl_), "cannot end a QoS event"); }

void QosWatch::open(const rcl_publisher_t& publisher, const std::string& title) {
  complaint_ = title + " sends nothing through ROS to a subscription that asks for more";
  event_.open(publisher, RCL_PUBLISHER_OFFERED_INCOMPATIBLE_QOS);
}

void QosWatch::open(const rcl_subscription_t& subscription, const std::string& title) {
  complaint_ = title + " gets nothing through ROS from a publisher that offers less";
  event_.open(subscription, RCL_SUBSCRIPTION_REQUESTED_INCOMPATIBLE_QOS);
}

void QosWatch::close() {
  task_.stop();
  event_.close();
}

void QosWatch::warn() {
  rmw_qos_incompatible_event_status_t status{};
  if (!event_.take(&status) || std::exchange(peers_, status.total_count) == status.total_count) {
    return;
  }
  const char* policy = rmw_qos_policy_kind_to_str(status.last_policy_kind);
  os::warn(complaint_ + "; the incompatible QoS policy is " +
           (policy != nullptr ? policy : "one that ROS does not name"));
}

}  // namespace tactus::ros::detail
