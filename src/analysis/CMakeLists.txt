add_library(tactus_analysis STATIC
  analysis.cpp busy_period.cpp contention.cpp flow.cpp from_system.cpp from_trace.cpp latencies.cpp
  model.cpp orders.cpp priorities.cpp response_formulas.cpp responses.cpp)
target_link_libraries(tactus_analysis PUBLIC tactus_trace_reader tactus_workload)
