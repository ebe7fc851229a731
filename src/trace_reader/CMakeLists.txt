add_library(tactus_trace_reader STATIC
  builder.cpp combine.cpp directory.cpp passes.cpp record.cpp recording.cpp senders.cpp skip.cpp)
target_link_libraries(tactus_trace_reader
  PUBLIC tactus::tactus PRIVATE fmt::fmt nlohmann_json::nlohmann_json)
