#pragma once

#include <tactus/schedule_file.hpp>

#include "config_file/value.hpp"

namespace tactus::detail {

/// Of the name of a pool or chain. YAML cannot have a much longer key without extra syntax.
inline constexpr std::size_t most_key_bytes = 200;

/// As `load_schedule`, but its CPUs need not exist here: for analysis and virtual time.
Schedule load_schedule_for_any_machine(const std::string& path);

/// A document in either format. `on_this_machine`: its CPUs must exist here.
Schedule read_schedule(const Value& root, bool on_this_machine);
Schedule read_autoware_configuration(const Value& root, bool on_this_machine);

// The parts that other files share with schedule files.
void check_version(const Value& root);
std::vector<std::vector<Selector>> read_path(const Value& path);
std::vector<int> read_cpus(const Value& list, bool on_this_machine);

}  // namespace tactus::detail
