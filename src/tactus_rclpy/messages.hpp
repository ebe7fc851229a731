#pragma once

#include "tactus_rclpy/interpreter.hpp"

namespace tactus_rclpy {

/// A function that takes a message of `type` from a subscription's handle, or returns None. Unlike
/// rclpy's, it looks the type's functions up only once, and makes no message info.
py::object message_taker(py::handle type);
const rosidl_message_type_support_t& support_of(py::handle type);

}  // namespace tactus_rclpy
