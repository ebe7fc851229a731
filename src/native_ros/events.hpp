#pragma once

#include <rcl/event.h>

#include "native_ros/session.hpp"

namespace tactus::ros::detail {

/// One kind of event of an endpoint. It is made before the endpoint, so that it outlives the
/// middleware's calls, and is closed before the endpoint ends.
class Event {
public:
  explicit Event(std::function<void()> on_ready) : on_ready_(std::move(on_ready)) {}
  Event(const Event&) = delete;

  /// These return false if the middleware has no such event.
  bool open(const rcl_publisher_t& publisher, rcl_publisher_event_type_t kind);
  bool open(const rcl_subscription_t& subscription, rcl_subscription_event_type_t kind);
  bool take(void* status);
  void close();

private:
  bool listen(rcl_ret_t opened);

  const std::function<void()> on_ready_;
  rcl_event_t rcl_ = rcl_get_zero_initialized_event();
};

/// Warns of peers whose QoS is incompatible with an endpoint's. It lives as an Event does.
class QosWatch {
public:
  explicit QosWatch(IoThread& io_thread) : task_(io_thread, [this] { warn(); }) {}

  void open(const rcl_publisher_t& publisher, const std::string& title);
  void open(const rcl_subscription_t& subscription, const std::string& title);
  void close();

private:
  void warn();

  std::string complaint_;
  std::int32_t peers_ = 0;
  IoTask task_;
  Event event_{[this] { task_.request(); }};
};

}  // namespace tactus::ros::detail
