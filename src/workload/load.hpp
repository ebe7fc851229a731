#pragma once

#include <string>
#include <tactus/file_error.hpp>

#include "schedule/value.hpp"
#include "workload/system.hpp"

namespace tactus::workload {

/// Reads a system file or an iRobot topology file, whichever its content is. Throws FileError.
System load_system(const std::string& path);
System read_system(const detail::Value& root);

}  // namespace tactus::workload
