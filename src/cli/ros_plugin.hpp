#pragma once

#include <memory>

#include "workload/transport.hpp"

namespace tactus::cli {

/// Loads the library behind `--ros`, and starts ROS. Throws std::runtime_error if it cannot.
std::unique_ptr<workload::Transport> ros_transport(const workload::System& system);

}  // namespace tactus::cli
