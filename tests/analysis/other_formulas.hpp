#pragma once

// Published bounds that the analyser does not use. They are built from its arithmetic, its search
// and its other formulas, so their published values check those.

#include "analysis/chain_formulas.hpp"

namespace tactus::analysis {

/// F2, a quicker and coarser F1 (Teper et al. 2024) that holds only up to the task's period.
Ticks quick_priority_response(const Task& task, Tasks higher, Ticks blocking);

/// The part of a chain that lies on one core.
struct Segment {
  Ticks cost = 0;      ///< Of all its callbacks.
  Ticks blocking = 0;  ///< The largest cost below it on its executor.
  Tasks higher{};      ///< What ranks above it on the core, each with the period of its chain.
};
/// F7, chains with priorities (Choi et al. 2021). Takes at most Search::most_steps steps.
Ticks prioritised_chain_latency(std::span<const Segment> segments, Ticks period);

/// A callback of a chain on one executor that works in rounds.
struct RoundStep {
  Ticks cost = 0;
  Ticks period = 0;        ///< 0 for a subscription.
  Ticks trigger_path = 0;  ///< If its data waits for another subscription: that one's bound.
};
/// F9, reaction time on one such executor (Teper et al. 2022). `round` is the sum of its costs.
Ticks single_executor_reaction(std::span<const RoundStep> chain, Ticks round);

/// Job k reads at `offset + k * period`, and writes `deadline` later.
struct LetTask {
  Ticks period = 1;
  Ticks offset = 0;
  Ticks deadline = 0;
};
/// F11, logical execution time. Both follow each job of one hyperperiod, and answer `unbounded` if
/// that has more than Search::most_steps of them. The chain is not empty.
Ticks let_data_age(std::span<const LetTask> chain);
Ticks let_reaction_time(std::span<const LetTask> chain);

/// F10, what a timer adds to a chain across executors (Teper et al. 2024).
Ticks timer_step(const RoundPlace& place, Ticks period);

}  // namespace tactus::analysis
