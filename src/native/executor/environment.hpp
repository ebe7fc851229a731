#pragma once

#include <optional>

#include "scheduler/scheduler.hpp"
#include "trace_writer/traceable.hpp"

namespace tactus::detail {

/// What the TACTUS_* environment variables ask of an executor, for programs that stay unchanged.
class Environment {
public:
  /// Throws if a variable names a bad file.
  explicit Environment(Scheduler& scheduler);
  ~Environment();
  Environment(const Environment&) = delete;

private:
  Scheduler& scheduler_;
  std::optional<Traceable> traceable_;  // Comes after the schedule, which replaces all pools.
};

}  // namespace tactus::detail
