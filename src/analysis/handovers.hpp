#pragma once

#include <span>

#include "analysis/observation.hpp"

namespace tactus::analysis {

/// How data got from the calls of each stage of a chain to those of the next. `steps` are those
/// that the trace has for this very chain, if any.
std::vector<MeasuredHandover> measure_handovers(const std::vector<Ids>& stages,
                                                std::span<const recording::Step> steps,
                                                const Observation& seen);

}  // namespace tactus::analysis
