#pragma once

#include "trace_reader/recording.hpp"

namespace tactus::recording {

/// Reads the traces in a directory whose names begin with `prefix`, and combines them. Passes over
/// other files. A trace that is empty or damaged is left out, and `gaps` names it.
/// Throws FileError if the directory cannot be read, or has no trace that can.
Recording load_directory(const std::string& path, std::string_view prefix = {});

/// A directory as above, or one trace file combined likewise. Throws FileError.
Recording load_combined(const std::string& path);

/// The files in a directory that `load_directory` reads, by name. Throws FileError.
std::vector<std::string> traces_in(const std::string& path, std::string_view prefix = {});

}  // namespace tactus::recording
