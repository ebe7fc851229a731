tactus_room(trace_writer
  SOURCES lines.cpp messages.cpp trace.cpp writer.cpp
  USES tactus_scheduler nlohmann_json::nlohmann_json)
