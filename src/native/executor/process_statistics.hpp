#pragma once

#include <map>
#include <set>

#include "scheduler/scheduler.hpp"

namespace tactus::detail {

/// The statistics of a process's executors, present and past, which are reported when it exits.
/// Any thread may call.
class ProcessStatistics {
public:
  /// Without a `file` they go to standard error, as tables. A file is for `tactus exec`, and is
  /// also written once a second, in case the process is killed.
  explicit ProcessStatistics(std::string file);

  void add(Scheduler& scheduler);
  /// Keeps the executor's figures.
  void remove(const Scheduler& scheduler);
  void report_at_exit();

private:
  /// By the executor's first node. `spin_some(node)` in a loop makes an executor each time, and one
  /// table is enough for them all.
  using Figures = std::map<std::string, StatsSnapshot>;
  static void add_to(Figures& figures, const Scheduler& scheduler);
  Figures all_figures();
  void write_file();

  const std::string file_;
  std::mutex mutex_;  // Guards the next two.
  std::set<const Scheduler*> counting_;
  Figures of_past_executors_;
  os::BackgroundTask writer_;
};

}  // namespace tactus::detail
