add_library(tactus_workload STATIC
  actor.cpp cast.cpp load.cpp meters.cpp player.cpp run.cpp stage.cpp system_file.cpp
  topology_file.cpp work.cpp)
target_link_libraries(tactus_workload PUBLIC tactus::tactus fmt::fmt)
