#pragma once

#include "autoware.hpp"
#include "fusion.hpp"
#include "hop.hpp"
#include "periodic.hpp"

namespace bench {

/// Runs one of the workloads that every executor can run.
template <class Way>
Figures run_workload(const Options& options, typename Way::Executor& executor) {
  const std::map<std::string, Figures (*)(Scene<Way>&)> workloads{
      {"hop", hop<Way>},
      {"hop-bursts", hop_bursts<Way>},
      {"independent", independent<Way>},
      {"one-shot", one_shot<Way>},
      {"timer", timer_lateness<Way>},
      {"nobleo", nobleo<Way>},
      {"topology", topology<Way>},
      {"autoware", autoware::with_callbacks<Way>},
      {"fusion", fusion::with_callbacks<Way>},
  };
  const auto found = workloads.find(options.workload);
  if (found == workloads.end()) refuse_workload(options);
  Scene<Way> scene(options, executor);
  return found->second(scene);
}

}  // namespace bench
