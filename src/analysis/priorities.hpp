#pragma once

#include <functional>

#include "analysis/model.hpp"

namespace tactus::analysis {

/// The most schedules that one search analyses.
inline constexpr int most_trials = 300;

/// Looks for priorities with which every deadline is met. The result has the pools, rules and
/// chains of `schedule`, with `order: priority` and new priorities.
std::optional<Schedule> find_priorities(Schedule schedule,
                                        const std::function<Model(const Schedule&)>& model_under);

}  // namespace tactus::analysis
