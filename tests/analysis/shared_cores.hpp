#pragma once

#include "analysis/trial.hpp"

namespace tactus::analysis {

/// Virtual time gives each thread a core. This runs a model without tasks on the scheduler's own
/// Core instead, with threads that preempt each other on `model.cores` by their OS priorities.
/// Of the passes along a chain, it follows those that meet no join and no stored message.
Worst run_on_shared_cores(const Model& model, const Trial& trial, Duration duration);

}  // namespace tactus::analysis
