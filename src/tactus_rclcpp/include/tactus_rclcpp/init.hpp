#pragma once

#include <rclcpp/utilities.hpp>

namespace tactus_rclcpp {

/// For a program with both kinds of node, in place of `rclcpp::init` and `tactus::ros::init`, and
/// it throws what they throw. Native nodes join rclcpp's default context, rclcpp owns the signals,
/// and either shutdown ends every spin. One thread at a time.
void init(int argc, const char* const* argv,
          const rclcpp::InitOptions& options = rclcpp::InitOptions(),
          rclcpp::SignalHandlerOptions signals = rclcpp::SignalHandlerOptions::All);

}  // namespace tactus_rclcpp
