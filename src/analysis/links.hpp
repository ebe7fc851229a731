#pragma once

#include "analysis/observation.hpp"

namespace tactus::analysis {

/// Sorts the calls of each callback into `links` and `without_link`. Needs the joins.
void find_links(Observation& seen);

}  // namespace tactus::analysis
