tactus_room(core
  SOURCES callback.cpp core.cpp core_fairness.cpp orders.cpp
  USES tactus_util)
