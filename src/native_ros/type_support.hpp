#pragma once

// Types are recognised by their C++ names, so that native nodes need no header of ROS.

#include <rosidl_runtime_c/message_type_support_struct.h>
#include <rosidl_runtime_c/service_type_support_struct.h>

#include <tactus/service.hpp>

namespace tactus::ros::detail {

/// Null for a type that ROS did not generate. Throws std::runtime_error if its library is missing.
const rosidl_message_type_support_t* support_of(const tactus::detail::MessageType& type);
const rosidl_service_type_support_t* support_of(const tactus::detail::ServiceType& type);

/// A new object of a type that ROS generated.
std::shared_ptr<void> make_object(const tactus::detail::MessageType& type);

}  // namespace tactus::ros::detail
