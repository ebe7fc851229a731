#pragma once

#include <cstdint>
#include <string>
#include <tactus/callback.hpp>
#include <tactus/time.hpp>
#include <vector>

// Plain values: a snapshot of what an executor has measured.

namespace tactus {

/// Mean and worst are exact; the percentiles are within 3.2 %.
struct Distribution {
  Duration mean{};
  Duration p50{};
  Duration p95{};
  Duration p99{};
  Duration worst{};
};

struct CallbackStatistics {
  CallbackInfo callback{};
  std::string pool{};
  std::uint64_t calls = 0;
  Distribution waiting{};  ///< From release to start.
  Distribution running{};  ///< From start to end.
  std::uint64_t overwritten =
      0;  ///< Messages lost to the QoS depth, as far as they were announced.
  std::uint64_t skipped_periods = 0;
  std::uint64_t deadline_misses = 0;
};

struct ChainStatistics {
  std::string name{};
  std::uint64_t passes = 0;
  Distribution latency{};  ///< From the release of the first stage to the end of the last.
  std::uint64_t deadline_misses = 0;
};

struct PoolStatistics {
  std::string name{};
  std::size_t threads = 0;
  std::uint64_t calls = 0;
  double utilisation = 0;  ///< The share of its threads' time that they spent in callbacks.
};

struct Statistics {
  Duration elapsed{};
  std::vector<CallbackStatistics> callbacks{};  ///< In the order of their first appearance.
  std::vector<ChainStatistics> chains{};
  std::vector<PoolStatistics> pools{};
};

/// Tables for people to read.
std::string to_string(const Statistics& statistics);

struct DeadlineMiss {
  CallbackInfo callback{};  ///< The late one, or the last of a late chain.
  std::string chain{};      ///< Empty if the deadline was the callback's own.
  Duration deadline{};
  Duration taken{};
  std::uint64_t unreported = 0;  ///< Earlier misses that came too fast for the handler.
};

}  // namespace tactus
