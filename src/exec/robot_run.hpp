#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <tactus/statistics.hpp>

#include "config/matching.hpp"

namespace tactus::exec {

struct Options {
  std::string schedule;  ///< A file, or empty.
  std::string trace;     ///< A folder, or empty.
  bool statistics = false;
};

/// One run of a robot's processes. It sets the environment that they are to inherit, and at the end
/// puts together what they have left in a temporary folder.
class RobotRun {
public:
  /// Throws if the schedule is bad, or if the OS refuses what it asks for.
  explicit RobotRun(Options options);
  ~RobotRun();
  RobotRun(const RobotRun&) = delete;

  /// Whether there will be anything to report.
  [[nodiscard]] bool needs_report() const { return !folder_.empty(); }
  /// Prints the selectors that matched in no process, and the statistics, to standard error.
  void report();

private:
  std::filesystem::path make_folder(const char* name);
  void print_statistics() const;
  /// Replaces `chains`, unless the traces cannot be read.
  void measure_in_traces(std::vector<ChainStatistics>& chains) const;

  const Options options_;
  std::string trace_prefix_;
  std::filesystem::path folder_;
  std::optional<detail::Matcher> matcher_;
};

}  // namespace tactus::exec
