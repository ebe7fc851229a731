add_executable(tactus-cli
  main.cpp analyze.cpp analyze_output.cpp exec.cpp report.cpp run.cpp run_output.cpp)
set_target_properties(tactus-cli PROPERTIES OUTPUT_NAME tactus)
target_compile_definitions(tactus-cli PRIVATE TACTUS_VERSION="${PROJECT_VERSION}")
target_link_libraries(tactus-cli PRIVATE
  tactus::tactus fmt::fmt CLI11::CLI11 nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS}
)
target_link_libraries(tactus-cli PRIVATE tactus_analysis tactus_exec tactus_report)
add_dependencies(tactus-cli tactus_preload)
install(TARGETS tactus-cli)
