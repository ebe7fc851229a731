#pragma once

#include <vector>

#include "analysis/demand.hpp"
#include "trace_reader/recording.hpp"

namespace tactus::analysis {

/// A call's length, with time that it waited for no other call, such as for a thread to wake.
struct CallTime {
  /// With all such time. Several calls that waited together may each be given it.
  Ticks most = 1;
  /// With only the time since the call, its thread and its group were all ready.
  Ticks own = 0;
};

/// By thread and call, as in the recording.
std::vector<std::vector<CallTime>> call_times(const recording::Recording& trace);

}  // namespace tactus::analysis
