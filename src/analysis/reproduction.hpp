#pragma once

#include "analysis/observation.hpp"
#include "workload/system.hpp"

namespace tactus::analysis {

/// A chain's mean latency in a trace, and in a simulation of the system that was written from it.
struct Reproduction {
  static constexpr double tolerance = 0.15;

  [[nodiscard]] bool is_close() const;
  /// A sentence for the user.
  [[nodiscard]] std::string text() const;

  std::string chain;
  Duration traced{};
  std::optional<Duration> simulated{};  ///< Counted as in a trace. Empty if no pass got through.
  Duration by_data{};                   ///< As `tactus run` prints it.
};

/// Runs `system` in virtual time under the recorded schedule, for as long as the trace lasts but at
/// most a minute. Has an entry for each of its chains that has a pass in the trace. Needs
/// `tactus::init`, and throws as `workload::run` does.
std::vector<Reproduction> reproduce(const Observation& seen, workload::System system);

}  // namespace tactus::analysis
