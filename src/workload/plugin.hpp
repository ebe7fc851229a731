#pragma once

#include <span>

#include "workload/system.hpp"
#include "workload/transport.hpp"

/// What a library with another transport exports. `arguments` are the part of the command
/// line that is meant for it. The caller owns the result.
extern "C" tactus::workload::Transport* tactus_new_transport(const tactus::workload::System& system,
                                                             std::span<char* const> arguments);
