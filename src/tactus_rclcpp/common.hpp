#pragma once

// Short names for what all of the drop-in uses.

#include <rclcpp/callback_group.hpp>
#include <tactus/detail/source.hpp>

#include "os/clock.hpp"
#include "os/mutex.hpp"

namespace tactus_rclcpp::detail {

using namespace tactus::detail;
using tactus::CallbackKind, tactus::Duration, tactus::forever, tactus::never, tactus::TimePoint;

using GroupPtr = rclcpp::CallbackGroup::SharedPtr;
using WeakGroup = rclcpp::CallbackGroup::WeakPtr;
using WaitablePtr = rclcpp::Waitable::SharedPtr;
using SourcePtr = std::shared_ptr<Source>;
using SinkPtr = std::shared_ptr<EventSink>;

}  // namespace tactus_rclcpp::detail
