#pragma once

#include "trace_reader/recording.hpp"

namespace tactus::recording {

/// Gives each call its sender, where exactly one call can have been that, by the rules in
/// docs/trace-format.md. `calls` is from `calls_by_callback`.
void find_senders(Recording& recording, const std::vector<std::vector<CallIndex>>& calls);

}  // namespace tactus::recording
