tactus_room(dispatch
  SOURCES dispatcher.cpp monitor.cpp simulation.cpp
  USES tactus_config tactus_stats)
