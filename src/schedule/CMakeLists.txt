tactus_room(schedule
  SOURCES autoware.cpp document.cpp encoding.cpp quantity.cpp reader.cpp value.cpp writer.cpp
  USES tactus_sched yaml-cpp::yaml-cpp)
