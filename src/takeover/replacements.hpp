#pragma once

#include "takeover/originals.hpp"

namespace tactus_rclcpp::detail {

/// What is called in place of each of rclcpp's functions. Each does its work on the executor's
/// Takeover or, if there is none, calls the original.
ExecutorFunctions replacements();

}  // namespace tactus_rclcpp::detail
