tactus_room(stats
  SOURCES histogram.cpp snapshot.cpp statistics.cpp
  USES tactus_core)
