tactus_room(stats
  SOURCES histogram.cpp snapshot.cpp statistics.cpp statistics_lines.cpp
  USES tactus_core)
