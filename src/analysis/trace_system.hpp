#pragma once

#include "analysis/observation.hpp"
#include "workload/system.hpp"

namespace tactus::analysis {

/// A system that behaves on average as the traced program did. What cannot be carried over gets a
/// sentence in `warnings`. Throws FileError if the trace has no call.
workload::System system_of(const Observation& seen, std::vector<std::string>& warnings);

}  // namespace tactus::analysis
