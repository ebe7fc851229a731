#pragma once

#include "workload/system.hpp"
#include "workload/transport.hpp"

/// What a library with another transport exports. The caller owns the result.
extern "C" tactus::workload::Transport* tactus_new_transport(
    const tactus::workload::System& system);
