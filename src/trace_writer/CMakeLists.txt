tactus_room(trace_writer
  SOURCES callback_ids.cpp lines.cpp messages.cpp trace.cpp writer.cpp
  USES tactus_scheduler nlohmann_json::nlohmann_json)
