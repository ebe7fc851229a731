#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "workload/results.hpp"
#include "workload/system.hpp"

namespace tactus::workload {

class Transport;

enum class Preset { single, static_single, multi, events };

struct RunOptions {
  Duration duration = std::chrono::seconds(5);
  Duration drain = std::chrono::seconds(2);  ///< For how long messages are then still delivered.
  /// None: as the system says, on as many threads as that, `threads` and the schedule ask for.
  std::optional<Preset> executor{};
  std::size_t threads = 0;  ///< 0: one for each core with `multi`, and else as the system says.
  std::optional<Schedule> schedule{};
  double work_scale = 1;
  bool virtual_time = false;
  std::string trace{};               ///< A file to write.
  bool counts_as_a_trace = false;    ///< Fills `ChainResult::in_trace` also without one.
  std::vector<std::string> nodes{};  ///< Patterns for the nodes to run. Empty: all.
  Transport* transport = nullptr;    ///< Null: messages stay in the process.
  /// In virtual time: how long a call takes that has this much work. Empty: that long.
  std::function<Duration(Duration)> time_for_work{};
  bool has_local_queues = false;  ///< In virtual time: busy pools leave the exact order.
  /// Called a few times a second with how far the run has come.
  std::function<void(Duration)> progress{};
};

/// Runs `system` on native nodes, and measures its chains and the schedule's. When the time is up
/// the timers stop, and messages under way are still delivered. `tactus::shutdown()` ends it early.
/// Throws FileError or std::invalid_argument for bad input. One run at a time in a process.
Results run(System system, const RunOptions& options);

}  // namespace tactus::workload
