add_library(tactus_analysis STATIC
  analysis.cpp busy_period.cpp call_times.cpp carry_in.cpp contention.cpp flow.cpp from_system.cpp
  from_trace.cpp handovers.cpp joins.cpp latencies.cpp links.cpp longest_path.cpp model.cpp
  observation.cpp orders.cpp overtaking.cpp priorities.cpp reasons.cpp reproduction.cpp
  response_formulas.cpp responses.cpp trace_callbacks.cpp trace_schedule.cpp trace_system.cpp
  window_work.cpp)
target_link_libraries(tactus_analysis PUBLIC tactus_trace_reader tactus_workload)
