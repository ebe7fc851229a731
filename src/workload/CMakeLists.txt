add_library(tactus_workload STATIC
  callback_set.cpp deployment.cpp load.cpp meters.cpp native_binding.cpp run.cpp
  simulated_executors.cpp synthetic_callback.cpp system_file.cpp system_writer.cpp
  topology_file.cpp work.cpp)
target_link_libraries(tactus_workload PUBLIC tactus::tactus fmt::fmt)
