#pragma once

#include "analysis/model.hpp"
#include "workload/system.hpp"

namespace tactus::analysis {

/// The system as `tactus run` builds it. Its callbacks come first, in the file's order.
Model model_of(const workload::System& system, const Schedule& schedule, const Setting& setting);

}  // namespace tactus::analysis
