#pragma once

#include <span>
#include <string>

#include "trace_reader/recording.hpp"

namespace tactus::report {

/// One HTML page that needs no other file, and shows the recordings side by side. Each should
/// come from `combine`, or else no path in its graph has a pass.
std::string page(std::span<const recording::Recording> recordings);

}  // namespace tactus::report
