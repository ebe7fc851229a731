add_library(test-ways STATIC native_way.cpp)
target_compile_options(test-ways PRIVATE -O0)
target_link_libraries(test-ways PUBLIC tactus::tactus)

if(TARGET tactus::rclcpp)
  find_package(std_msgs REQUIRED)
  find_package(test_msgs REQUIRED)
  target_sources(test-ways PRIVATE dropin_way.cpp)
  target_compile_definitions(test-ways PRIVATE TACTUS_TEST_DROPIN)
  target_link_libraries(test-ways PRIVATE tactus::rclcpp ${std_msgs_TARGETS} ${test_msgs_TARGETS})
endif()

file(WRITE ${PROJECT_BINARY_DIR}/CTestCustom.cmake "set(CTEST_CUSTOM_POST_TEST
  [[\"${CMAKE_CURRENT_SOURCE_DIR}/count-skipped.sh\" \"${PROJECT_BINARY_DIR}\"]])\n")
