tactus_room(config
  SOURCES applied_schedule.cpp matching.cpp schedule.cpp
  USES tactus_core)
