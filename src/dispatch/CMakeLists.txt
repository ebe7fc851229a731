tactus_room(dispatch
  SOURCES dispatcher.cpp local_queues.cpp monitor.cpp simulation.cpp
  USES tactus_config tactus_stats)
