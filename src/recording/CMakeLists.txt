add_library(tactus_recording STATIC builder.cpp record.cpp recording.cpp)
target_link_libraries(tactus_recording
  PUBLIC tactus::tactus PRIVATE fmt::fmt nlohmann_json::nlohmann_json)
