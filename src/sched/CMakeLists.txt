tactus_room(sched
  SOURCES core.cpp matching.cpp orders.cpp schedule.cpp source.cpp text.cpp
  USES tactus_os)
