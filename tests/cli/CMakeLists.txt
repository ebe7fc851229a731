tactus_test(cli SOURCES run_test.cpp USES nlohmann_json::nlohmann_json)
add_dependencies(test-cli tactus-cli)
target_compile_definitions(test-cli PRIVATE TACTUS_PROGRAM="$<TARGET_FILE:tactus-cli>")
