#pragma once

// The figures of a report.

#include <map>
#include <tactus/statistics.hpp>
#include <vector>

#include "trace_reader/recording.hpp"

namespace tactus::report {

using recording::Index;

/// Exact figures of a set of times, and a histogram of it.
struct Distribution {
  static constexpr int bins_per_decade = 20;

  std::size_t count = 0;
  Duration mean{}, median{}, p95{}, p99{}, max{};
  std::size_t misses = 0;  ///< How many are over the deadline.
  /// Bin b counts from 10^(b / bins_per_decade) ns; bin 0 also counts zero.
  std::map<int, std::size_t> bins{};
};
Distribution distribution_of(std::vector<Duration> times, Duration deadline = forever);

struct CallbackSummary {
  Distribution wait, run, response;
  recording::Call worst;  ///< The call with the longest response.
};

struct ChainSummary {
  Distribution latency;
  Duration origin{};                   ///< Of the worst pass,
  std::vector<recording::Call> worst;  ///< and its calls from the first stage on.
};

struct Summary {
  std::vector<CallbackSummary> callbacks;
  std::vector<ChainSummary> chains;
  std::map<std::pair<Index, Index>, std::size_t> edges;  ///< Calls, by cause and callback.
};
Summary summarise(const recording::Recording& recording);

/// The figures of each chain, with exact percentiles.
std::vector<ChainStatistics> chain_statistics(const recording::Recording& recording);

}  // namespace tactus::report
