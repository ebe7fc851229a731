#pragma once

// Published bounds on the time that data takes along a chain of callbacks.

#include "analysis/demand.hpp"

namespace tactus::analysis {

/// F8, what a timer that reads the latest value adds to a chain (Davare et al. 2007).
constexpr Ticks sampling_delay(Ticks largest_gap, Ticks response) {
  return plus(largest_gap, response);
}

/// Where a callback stands in the rounds of its executor.
struct RoundPlace {
  Ticks cost = 0;
  Ticks round = 0;  ///< The costs of all the executor's callbacks,
  Ticks ahead = 0;  ///< and of those that come before this one.
};
/// F10, what a subscription adds to a chain across executors (Teper et al. 2024).
constexpr Ticks subscription_step(const RoundPlace& place, Ticks depth) {
  return plus(times(depth, place.round), std::max(place.ahead, place.cost));
}

}  // namespace tactus::analysis
