#pragma once

#include <string>
#include <tactus/statistics.hpp>
#include <vector>

#include "stats/callback_record.hpp"

namespace tactus::detail {

/// A copy of an executor's figures, in a form that can still be added up.
struct StatsSnapshot {
  struct Chain {
    std::string name;
    std::uint64_t deadline_misses = 0;
    Histogram latency{};
  };
  struct Pool {
    std::string name;
    std::size_t threads = 0;
    std::uint64_t calls = 0;
    Duration busy{};
  };

  /// Adds the figures of an executor that carried on this one's work. Rows of one name are merged.
  void add(const StatsSnapshot& later);
  [[nodiscard]] Statistics summary() const;

  Duration elapsed{};
  Duration elapsed_for_pools{};
  std::vector<CallbackRecord> callbacks;
  std::vector<Chain> chains;
  std::vector<Pool> pools;
};

}  // namespace tactus::detail
