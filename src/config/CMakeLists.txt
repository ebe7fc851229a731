tactus_room(config
  SOURCES matching.cpp schedule.cpp
  USES tactus_core)
