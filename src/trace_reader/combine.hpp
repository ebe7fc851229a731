#pragma once

#include "trace_reader/recording.hpp"

namespace tactus::recording {

/// Makes one recording of the traces of one or more processes, each as `load` or `parse` gave it:
/// - All times count from the start of the earliest trace.
/// - A callback that one executor after another has run is one callback, in the last one's pool.
/// - The executors' copies of a chain are one chain, with the passes across executors.
/// - Calls know their senders.
Recording combine(std::vector<Recording> traces, std::string name);

}  // namespace tactus::recording
