#pragma once

#include "analysis/model.hpp"
#include "trace_reader/recording.hpp"

namespace tactus::analysis {

/// The traced program as it ran, with the longest calls and densest releases that were measured.
Model model_of(const recording::Recording& trace);
/// The same program under another schedule.
Model model_of(const recording::Recording& trace, const Schedule& schedule,
               const Defaults& defaults);

/// A schedule with the trace's pools, deadlines and chains.
Schedule schedule_of(const recording::Recording& trace);

}  // namespace tactus::analysis
