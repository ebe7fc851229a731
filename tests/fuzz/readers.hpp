#pragma once

#include <string_view>

namespace tactus::fuzz {

// Each returns whether the reader accepted `bytes`, and throws if it did anything but accept them
// or refuse them with a FileError.

/// Schedule files and Autoware's thread configuration files.
bool schedule_reader(std::string_view bytes);
/// System files and topology files.
bool system_reader(std::string_view bytes);
/// Traces, with the report and the analysis behind the reader.
bool trace_reader(std::string_view bytes);

}  // namespace tactus::fuzz
