tactus_room(config_file
  SOURCES autoware.cpp document.cpp encoding.cpp members.cpp quantity.cpp reader.cpp value.cpp writer.cpp
  USES tactus_config yaml-cpp::yaml-cpp)
