#pragma once

// All that we rely on beyond rclcpp's public interface, or that is known to differ between ROS
// releases and middlewares. Written for Jazzy, the only release that it has been tested on.

#include <rclcpp/version.h>
#include <rmw/rmw.h>
#include <tracetools/tracetools.h>

#include <atomic>
#include <rclcpp/event_handler.hpp>
#include <rclcpp/experimental/subscription_intra_process_base.hpp>
#include <rclcpp/node_interfaces/node_base.hpp>
#include <rclcpp/timer.hpp>
#include <string_view>
#include <tactus/time.hpp>

static_assert(RCLCPP_VERSION_MAJOR == 28, "tactus::rclcpp supports ROS 2 Jazzy only");

namespace tactus_rclcpp::detail::release {

inline bool is_fast_dds() {
  static const bool answer =
      std::string_view(rmw_get_implementation_identifier()).starts_with("rmw_fastrtps");
  return answer;
}

/// What `rcl_context_is_valid` compares with 0, for a path that cannot afford the call.
inline const std::atomic<std::uint64_t>& instance_id(const rcl_context_t& context) {
  static_assert(sizeof context.instance_id_storage == sizeof(std::uint64_t));
  return *reinterpret_cast<const std::atomic<std::uint64_t>*>(context.instance_id_storage);
}

// The ids by which rclcpp_action tells its events apart.
namespace action_client {
enum Id : int { goal, result, cancel, feedback, status };
}
namespace action_server {
enum Id : int { goal, result, cancel, expired };
}

inline void trace_wait(tactus::Duration timeout) {
  TRACETOOLS_TRACEPOINT(rclcpp_executor_wait_for_work, timeout.count());
}
inline void trace_choice() { TRACETOOLS_TRACEPOINT(rclcpp_executor_get_next_ready); }
inline void trace_execute(const void* rcl_handle) {
  TRACETOOLS_TRACEPOINT(rclcpp_executor_execute, rcl_handle);
}

/// Whether what an intra-process subscription took holds a shared message, not a unique one.
/// It is a pair of the two, and a shared pointer begins with the address that it points to.
inline bool holds_shared_message(const std::shared_ptr<void>& taken) {
  return *static_cast<const void* const*>(taken.get()) != nullptr;
}

/// Protected members of rclcpp's classes, which a subclass may name.
struct Timer : rclcpp::TimerBase {
  static rclcpp::Clock& clock(TimerBase& timer) { return *(timer.*&Timer::clock_); }
};
struct IntraProcess : rclcpp::experimental::SubscriptionIntraProcessBase {
  /// As `set_on_ready_callback`, but without its two wrappers, and with no word of old messages.
  static void listen(SubscriptionIntraProcessBase& it, std::function<void(std::size_t)> listener) {
    const std::lock_guard guard(it.*&IntraProcess::callback_mutex_);
    it.*& IntraProcess::on_new_message_callback_ = std::move(listener);
    it.*& IntraProcess::unread_count_ = 0;
  }
};
struct QosHandler : rclcpp::EventHandlerBase {
  static rcl_event_t& event(EventHandlerBase& it) { return it.*&QosHandler::event_handle_; }
  static auto& slot(EventHandlerBase& it) { return it.*&QosHandler::on_new_event_callback_; }
  static auto& mutex(EventHandlerBase& it) { return it.*&QosHandler::callback_mutex_; }
};

/// How many groups a node has made, living or not. Needs the lock that `for_each_callback_group`
/// holds. The list is private, but an explicit instantiation of GroupList may name it.
std::size_t groups_ever_made(const rclcpp::node_interfaces::NodeBase& node);
template <auto list>
struct GroupList {
  friend std::size_t groups_ever_made(const rclcpp::node_interfaces::NodeBase& node) {
    return (node.*list).size();
  }
};

}  // namespace tactus_rclcpp::detail::release
