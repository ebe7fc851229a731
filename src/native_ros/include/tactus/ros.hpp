#pragma once

#include <tactus/context.hpp>

namespace tactus::ros {

/// Call it in place of `tactus::init`, before making nodes. Those then join ROS 2, and so do their
/// topics and services of ROS types. `tactus::arguments()` leaves out what `--ros-args` covers.
///
/// Throws std::invalid_argument for bad ROS arguments, std::runtime_error if the middleware does
/// not start, and std::logic_error while nodes of an earlier call exist. One thread at a time.
void init(int argc = 0, const char* const* argv = nullptr);

}  // namespace tactus::ros
