#pragma once

#include <rosidl_runtime_c/message_type_support_struct.h>

#include "listening/rcl.hpp"

namespace tactus::detail::listening {

/// The most messages that a subscription can hold. If its type has keys, as it can from Kilted on,
/// the QoS depth holds for each key, and so bounds nothing.
std::size_t capacity_of(const rmw_qos_profile_t& qos, const rosidl_message_type_support_t& type);

}  // namespace tactus::detail::listening
