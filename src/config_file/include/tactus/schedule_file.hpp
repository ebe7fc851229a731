#pragma once

#include <string>
#include <tactus/file_error.hpp>
#include <tactus/schedule.hpp>

namespace tactus {

/// Reads a schedule file, or one of Autoware's thread configuration files. Throws FileError.
/// Any thread may call.
Schedule load_schedule(const std::string& path);

}  // namespace tactus
