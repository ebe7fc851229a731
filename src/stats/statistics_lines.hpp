#pragma once

// How a process hands its statistics to `tactus exec`. The text lasts only for one run.

#include <string>
#include <tactus/statistics.hpp>

namespace tactus::detail {

/// A line for each row.
std::string to_lines(const Statistics& statistics);
/// Appends the rows of `lines`, up to the first that is not whole.
void add_lines(Statistics& statistics, const std::string& lines);

}  // namespace tactus::detail
