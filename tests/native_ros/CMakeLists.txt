tactus_need_packages(ros TACTUS_HAS_RCL rcl std_msgs std_srvs)

set(CMAKE_CROSSCOMPILING_EMULATOR ${at_home})  # CTest starts each test through it.
tactus_test(ros
  SOURCES node_test.cpp services_test.cpp topics_test.cpp
  USES tactus::ros rcl::rcl ${rosgraph_msgs_TARGETS} ${std_msgs_TARGETS} ${std_srvs_TARGETS})
unset(CMAKE_CROSSCOMPILING_EMULATOR)
set_target_properties(test-ros PROPERTIES UNITY_BUILD ON ENABLE_EXPORTS ON)

# The rest runs the same code from several processes, and would take a sanitizer long.
if(TACTUS_IS_SANITIZED)
  return()
endif()

add_compile_options(-O0)
add_executable(ros-peer peer.cpp)
add_executable(example-ros-talker ${PROJECT_SOURCE_DIR}/examples/ros/talker.cpp)
foreach(program ros-peer example-ros-talker)
  target_link_libraries(${program} PRIVATE tactus::ros ${std_msgs_TARGETS} ${std_srvs_TARGETS})
endforeach()
add_test(NAME ros.Example
         COMMAND ${at_home} sh -c "\"$0\" --ros-args -r __ns:=/demo && echo done"
                 $<TARGET_FILE:example-ros-talker>)
set_tests_properties(ros.Example PROPERTIES
                     TIMEOUT 60 PASS_REGULAR_EXPRESSION "hello on /demo/chatter.*done")

foreach(script rclpy hosts run)
  add_test(NAME ros.${script}
           COMMAND ${at_home} python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/${script}_test.py)
  set_tests_properties(ros.${script} PROPERTIES TIMEOUT 300 SKIP_RETURN_CODE 77
                       ENVIRONMENT PROGRAMS=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endforeach()
