#pragma once

// All that we rely on beyond rclcpp's public interface, or that is known to differ between ROS
// releases. It detects features, so a member that has gone or changed its type fails to compile.

#include <rclcpp/version.h>
#include <tracetools/tracetools.h>

#include <algorithm>
#include <atomic>
#include <rclcpp/callback_group.hpp>
#include <rclcpp/event_handler.hpp>
#include <rclcpp/executor.hpp>
#include <rclcpp/experimental/subscription_intra_process_base.hpp>
#include <rclcpp/node_interfaces/node_base.hpp>
#include <rclcpp/timer.hpp>
#include <string_view>
#include <tactus/time.hpp>

#if __has_include(<rclcpp/executors/static_single_threaded_executor.hpp>)
#include <rclcpp/executors/static_single_threaded_executor.hpp>
#define TACTUS_HAS_STOCK_STATIC
#endif

static_assert(RCLCPP_VERSION_MAJOR >= 28, "tactus::rclcpp needs ROS 2 Jazzy or later");

namespace tactus_rclcpp::detail::compat {

#ifdef TACTUS_HAS_STOCK_STATIC
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"  // Kilted deprecates it.
using StockStatic = rclcpp::executors::StaticSingleThreadedExecutor;
#pragma GCC diagnostic pop
#else
struct StockStatic : rclcpp::Executor {};  // No executor is one.
#endif

template <class Base>
inline constexpr bool has_disable_callbacks = requires(Base& it) { it.disable_callbacks(); };
/// From Lyrical on. To make that safe, rclcpp runs a subscription's callback under a mutex.
inline constexpr bool can_disable_callbacks = has_disable_callbacks<rclcpp::SubscriptionBase>;

/// Whether a second call would not just block on that mutex. A class of the user's may have none.
inline bool can_overlap_itself(const rclcpp::SubscriptionBase& subscription) {
  if (!can_disable_callbacks) return true;
  const std::string_view type = typeid(subscription).name();
  return !type.starts_with("N6rclcpp12SubscriptionI") && type != "N6rclcpp19GenericSubscriptionE";
}

/// The timers that a waitable asks an executor to run for it, from Kilted on.
template <std::derived_from<rclcpp::Waitable> Waitable>
std::vector<rclcpp::TimerBase::SharedPtr> timers_of(const Waitable& waitable) {
  if constexpr (requires { waitable.get_timers(); }) return waitable.get_timers();
  return {};
}

// rclcpp throws both of these as a plain std::runtime_error.
inline bool is_missing_override(const std::runtime_error& error) {
  return std::string_view(error.what()).starts_with("Custom waitables should override");
}
inline bool is_bound_to_other_wait_set(const std::runtime_error& error) {
  return std::string_view(error.what()).starts_with("guard condition has already been added");
}

inline void trace_wait(tactus::Duration timeout) {
  TRACETOOLS_TRACEPOINT(rclcpp_executor_wait_for_work, timeout.count());
}
inline void trace_choice() { TRACETOOLS_TRACEPOINT(rclcpp_executor_get_next_ready); }
inline void trace_execute(const void* rcl_handle) {
  TRACETOOLS_TRACEPOINT(rclcpp_executor_execute, rcl_handle);
}

// Protected members of rclcpp's classes, which a subclass may name. `function` is what the entity
// calls for a new event, and `mutex` guards it.
struct Subscription : rclcpp::SubscriptionBase {
  static auto handle(SubscriptionBase& it) { return it.get_subscription_handle(); }
  static auto& function(SubscriptionBase& it) {
    return it.*&Subscription::on_new_message_callback_;
  }
  template <class Self = Subscription>
  static std::recursive_mutex& mutex(SubscriptionBase& it) {
    if constexpr (requires { &Self::on_new_message_callback_mutex_; }) {
      return it.*&Self::on_new_message_callback_mutex_;
    } else {
      return it.*&Self::callback_mutex_;
    }
  }
};
struct Service : rclcpp::ServiceBase {
  static auto handle(ServiceBase& it) { return it.get_service_handle(); }
  static auto& function(ServiceBase& it) { return it.*&Service::on_new_request_callback_; }
  static auto& mutex(ServiceBase& it) { return it.*&Service::callback_mutex_; }
};
struct Client : rclcpp::ClientBase {
  static auto handle(ClientBase& it) { return it.get_client_handle(); }
  static auto& function(ClientBase& it) { return it.*&Client::on_new_response_callback_; }
  static auto& mutex(ClientBase& it) { return it.*&Client::callback_mutex_; }
};
struct Timer : rclcpp::TimerBase {
  static auto& function(TimerBase& it) { return it.*&Timer::on_reset_callback_; }
  static auto& mutex(TimerBase& it) { return it.*&Timer::callback_mutex_; }
  static const rclcpp::Clock::SharedPtr& clock(TimerBase& it) { return it.*&Timer::clock_; }
};
struct Guard : rclcpp::GuardCondition {
  static auto& function(GuardCondition& it) { return it.*&Guard::on_trigger_callback_; }
  static auto& mutex(GuardCondition& it) { return it.*&Guard::reentrant_mutex_; }
};
struct QosHandler : rclcpp::EventHandlerBase {
  static auto& function(EventHandlerBase& it) { return it.*&QosHandler::on_new_event_callback_; }
  template <class Self = QosHandler>
  static std::recursive_mutex& mutex(EventHandlerBase& it) {
    if constexpr (requires { &Self::on_new_event_callback_mutex_; }) {
      return it.*&Self::on_new_event_callback_mutex_;
    } else {
      return it.*&Self::callback_mutex_;
    }
  }
  static rcl_event_t& event(EventHandlerBase& it) { return it.*&QosHandler::event_handle_; }
};
struct IntraProcess : rclcpp::experimental::SubscriptionIntraProcessBase {
  /// Triggered for each new message, and by each take that leaves one behind.
  static auto& guard(SubscriptionIntraProcessBase& it) { return it.*&IntraProcess::gc_; }
};
struct Group : rclcpp::CallbackGroup {
  /// Unlike `find_waitable_ptrs_if` this locks no waitable, whose deleter needs the group's lock.
  static bool has(CallbackGroup& it, const rclcpp::Waitable::WeakPtr& waitable) {
    const std::lock_guard guard(it.*&Group::mutex_);
    return std::ranges::any_of(it.*&Group::waitable_ptrs_, [&](const auto& member) {
      return !member.owner_before(waitable) && !waitable.owner_before(member);
    });
  }
};
struct StockExecutor : rclcpp::Executor {
  static std::atomic<bool>& spinning_flag(rclcpp::Executor& it) {
    return it.*&StockExecutor::spinning;
  }
  /// Null in an executor that has its own.
  static rclcpp::GuardCondition* interrupt(rclcpp::Executor& it) {
    return (it.*&StockExecutor::interrupt_guard_condition_).get();
  }
  static const auto& shutdown(rclcpp::Executor& it) {
    return it.*&StockExecutor::shutdown_guard_condition_;
  }
  static auto& collector(rclcpp::Executor& it) { return it.*&StockExecutor::collector_; }
  static auto& needs_rebuild(rclcpp::Executor& it) {
    return it.*&StockExecutor::entities_need_rebuild_;
  }
  static const auto& context(rclcpp::Executor& it) { return it.*&StockExecutor::context_; }
};

/// Whether some thread is in `Context::shutdown`, perhaps still in a pre-shutdown hook. Other
/// functions of the context can make this true for a moment.
bool is_in_shutdown(const rclcpp::Context& context);
/// How many groups a node has made, living or not. Call it within `for_each_callback_group`.
std::size_t groups_ever_made(const rclcpp::node_interfaces::NodeBase& node);

}  // namespace tactus_rclcpp::detail::compat
