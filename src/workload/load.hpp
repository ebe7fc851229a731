#pragma once

#include <string>
#include <tactus/file_error.hpp>

#include "config_file/value.hpp"
#include "workload/system.hpp"

namespace tactus::workload {

/// Reads a system file or an iRobot topology file, whichever its content is. Throws FileError.
System load_system(const std::string& path);
System read_system(const detail::Value& root);

/// Messages about the first few topics that nothing publishes, and services that nothing offers.
std::vector<std::string> loose_ends(const System& system);

}  // namespace tactus::workload
