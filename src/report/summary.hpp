#pragma once

// The figures of a report.

#include <map>
#include <vector>

#include "trace_reader/recording.hpp"

namespace tactus::report {

using recording::Index;

/// Exact figures of a set of times, and a histogram of it.
struct Distribution {
  static constexpr int bins_per_decade = 20;

  std::size_t count = 0;
  Duration mean{}, median{}, p99{}, max{};
  std::size_t misses = 0;  ///< How many are over the deadline.
  /// Bin b counts from 10^(b / bins_per_decade) ns; bin 0 also counts zero.
  std::map<int, std::size_t> bins{};
};
Distribution distribution_of(std::vector<Duration> times, Duration deadline = forever);

struct CallbackSummary {
  Distribution wait, run, response;
  recording::Call worst;  ///< The call with the longest response.
};

/// One call of a pass, and what ran in its pool or group while it waited.
struct Hop {
  struct Obstacle {
    Index callback;
    std::size_t calls;
    Duration time;
  };
  recording::Call call;
  std::vector<Obstacle> behind;  ///< The longest first.
};

struct ChainSummary {
  Distribution latency;
  Duration origin{};       ///< Of the worst pass,
  std::vector<Hop> worst;  ///< and its calls from the first stage on.
};

struct Summary {
  std::vector<CallbackSummary> callbacks;
  std::vector<ChainSummary> chains;
  std::map<std::pair<Index, Index>, std::size_t> edges;  ///< Calls, by cause and callback.
};
Summary summarise(const recording::Recording& recording);

}  // namespace tactus::report
