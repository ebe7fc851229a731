#pragma once

#include <optional>

#include "native/executor/process_statistics.hpp"
#include "scheduler/scheduler.hpp"
#include "trace_writer/traceable.hpp"

namespace tactus::detail {

// `tactus exec` names folders in these, in which each process leaves a file for it.
inline constexpr const char* findings_variable = "TACTUS_EXEC_FINDINGS";
inline constexpr const char* statistics_variable = "TACTUS_EXEC_STATISTICS";

/// What the TACTUS_* environment variables ask of an executor, for programs that stay unchanged.
class Environment {
public:
  /// Throws if a variable names a bad file.
  explicit Environment(Scheduler& scheduler);
  ~Environment();
  Environment(const Environment&) = delete;

private:
  Scheduler& scheduler_;
  ProcessStatistics* statistics_ = nullptr;
  std::optional<Traceable> traceable_;  // Comes after the schedule, which replaces all pools.
};

}  // namespace tactus::detail
