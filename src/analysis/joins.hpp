#pragma once

#include "analysis/observation.hpp"

namespace tactus::analysis {

/// Finds subscriptions of a node that release the same callbacks, but only once each of them has
/// had a message. Sets `joins`, each member's `join`, and `works` of their calls.
void find_joins(Observation& seen);

}  // namespace tactus::analysis
