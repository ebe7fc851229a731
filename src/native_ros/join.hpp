#pragma once

// The steps of `init`, for a program whose ROS context belongs to someone else.

#include <rcl/context.h>

#include <memory>

namespace tactus::ros::detail {

/// Throws std::logic_error while nodes use an earlier context.
void refuse_second_session();
/// Starts Tactus, and has new nodes join `context`, which was started with `argv`.
void join(std::shared_ptr<rcl_context_t> context, const char* const* argv, bool catch_signals);

}  // namespace tactus::ros::detail
