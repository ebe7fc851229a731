#pragma once

#include <string>

#include "workload/system.hpp"

namespace tactus::workload {

/// A system file with all that decides the timing of `system` in virtual time. It leaves out
/// payloads and the QoS other than depth.
std::string system_text(const System& system);

}  // namespace tactus::workload
