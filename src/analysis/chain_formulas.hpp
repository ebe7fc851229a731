#pragma once

// Published bounds on the time that data takes along a chain of callbacks.

#include "analysis/demand.hpp"

namespace tactus::analysis {

/// The part of a chain that lies on one core.
struct Segment {
  Ticks cost = 0;      ///< Of all its callbacks.
  Ticks blocking = 0;  ///< The largest cost below it on its executor.
  Tasks higher{};      ///< What ranks above it on the core, each with the period of its chain.
};
/// F7, chains with priorities (Choi et al. 2021). Takes at most Search::most_steps steps.
Ticks prioritised_chain_latency(std::span<const Segment> segments, Ticks period);

/// F8, what a timer that reads the latest value adds to a chain (Davare et al. 2007).
constexpr Ticks sampling_delay(Ticks largest_gap, Ticks response) {
  return plus(largest_gap, response);
}

/// A callback of a chain on one executor that works in rounds.
struct RoundStep {
  Ticks cost = 0;
  Ticks period = 0;        ///< 0 for a subscription.
  Ticks trigger_path = 0;  ///< If its data waits for another subscription: that one's bound.
};
/// F9, reaction time on one such executor (Teper et al. 2022). `round` is the sum of its costs.
Ticks single_executor_reaction(std::span<const RoundStep> chain, Ticks round);

/// Where a callback stands in the rounds of its executor.
struct RoundPlace {
  Ticks cost = 0;
  Ticks round = 0;  ///< The costs of all the executor's callbacks,
  Ticks ahead = 0;  ///< and of those that come before this one.
};
/// F10, what a timer and a subscription add to a chain across executors (Teper et al. 2024).
Ticks timer_step(const RoundPlace& place, Ticks period);
Ticks subscription_step(const RoundPlace& place, Ticks depth);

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

}  // namespace tactus::analysis
