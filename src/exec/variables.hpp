#pragma once

// The environment variables through which every process of a robot comes under Tactus.

#include <string>

namespace tactus::exec {

/// Has programs load libtactus_preload.so, after those that LD_PRELOAD names already.
void preload_tactus();
/// Has Python nodes use tactus_rclpy, if this installation has it.
void hook_python();
/// Has each process write a trace into `folder`, which is made if need be. Returns how the
/// names of this run's files begin. Throws
/// std::invalid_argument if no file can be made there.
std::string trace_into(const std::string& folder);

}  // namespace tactus::exec
