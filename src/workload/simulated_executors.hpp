#pragma once

#include "workload/callback_set.hpp"

namespace tactus::workload {

/// Virtual time has one spin call at a time, so pools stand in for several executors. Returns a
/// schedule for one executor, with a copy of the pools of `schedule` for each of `executors`.
/// Adds a sentence to `warnings` for each selector that picks nothing.
Schedule schedule_for_all(const Schedule& schedule, const CallbackSet& callback_set,
                          const std::map<int, ExecutorSpec>& executors,
                          std::vector<std::string>& warnings);

}  // namespace tactus::workload
