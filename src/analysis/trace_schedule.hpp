#pragma once

#include "analysis/model.hpp"
#include "trace_reader/recording.hpp"

namespace tactus::analysis {

ThreadPolicy policy_of(const recording::Pool& pool);
/// The members of each stage of each chain. A chain ends with its first stage that has none.
std::vector<std::vector<Ids>> stages_of_chains(const recording::Recording& trace);
/// The narrowest selector that picks the callback.
Selector selector_of(const CallbackInfo& callback);

/// A schedule with the trace's pools, priorities, deadlines and chains. Where the pools of one name
/// differ in their threads or order, it leaves that to each executor.
Schedule schedule_of(const recording::Recording& trace);

}  // namespace tactus::analysis
