#pragma once

#include "analysis/observation.hpp"

namespace tactus::analysis {

/// The traced program as it ran, with the longest calls and densest releases that were measured.
Model model_of(const Observation& seen, Ticks cores = unbounded);
/// The same program under another schedule.
Model model_of(const Observation& seen, const Schedule& schedule, const Setting& setting);

}  // namespace tactus::analysis
