#pragma once

// Short names for what all of the drop-in uses.

#include <rclcpp/callback_group.hpp>
#include <rclcpp/exceptions.hpp>
#include <rclcpp/waitable.hpp>

#include "listening/wait_set.hpp"

namespace tactus_rclcpp::detail {

using namespace tactus::detail;
using namespace tactus::detail::listening;
using tactus::CallbackKind, tactus::Duration, tactus::forever, tactus::never, tactus::TimePoint;

using GroupPtr = rclcpp::CallbackGroup::SharedPtr;
using WeakGroup = rclcpp::CallbackGroup::WeakPtr;
using WaitablePtr = rclcpp::Waitable::SharedPtr;

inline WaitSetSize size_of(rclcpp::Waitable& it) {
  return {it.get_number_of_ready_subscriptions(), it.get_number_of_ready_guard_conditions(),
          it.get_number_of_ready_timers(),        it.get_number_of_ready_clients(),
          it.get_number_of_ready_services(),      it.get_number_of_ready_events()};
}

}  // namespace tactus_rclcpp::detail
