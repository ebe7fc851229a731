#pragma once

#include "trace_reader/recording.hpp"

namespace tactus::recording {

/// The passes along a chain, from the senders of its calls, by the rules in docs/report.md.
/// report/page/passes.js applies the same rules to a path that the reader picks.
/// `calls` is from `calls_by_callback`.
std::vector<Step> linked_steps(const Recording& recording, Index chain,
                               const std::vector<std::vector<CallIndex>>& calls);

}  // namespace tactus::recording
