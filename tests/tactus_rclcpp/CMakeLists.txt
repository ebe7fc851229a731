tactus_need_packages(rclcpp TACTUS_HAS_RCLCPP
  rclcpp rclcpp_action rclcpp_components rclcpp_lifecycle std_msgs std_srvs test_msgs)

set(CMAKE_CROSSCOMPILING_EMULATOR ${at_home})  # CTest starts each test through it.
tactus_test(rclcpp
  SOURCES actions_test.cpp endpoints_test.cpp executor_test.cpp insight_test.cpp keyed_test.cpp
          mixed_test.cpp qos_events_test.cpp standby_test.cpp tasks_test.cpp timers_test.cpp
          waitables_test.cpp
  USES tactus::rclcpp rclcpp_action::rclcpp_action rclcpp_lifecycle::rclcpp_lifecycle
       ${std_msgs_TARGETS} ${std_srvs_TARGETS} ${test_msgs_TARGETS})
# Programs that work on rclcpp's executors, and are hard on one that lives by events.
tactus_test(compatibility
  SOURCES disabled_test.cpp exceptions_test.cpp listeners_test.cpp sharing_test.cpp threads_test.cpp
  USES tactus::rclcpp rclcpp_action::rclcpp_action ${std_msgs_TARGETS} ${std_srvs_TARGETS}
       ${test_msgs_TARGETS})
tactus_test(listener SOURCES listener_slot_test.cpp USES tactus::rclcpp)
unset(CMAKE_CROSSCOMPILING_EMULATOR)
set_target_properties(test-rclcpp test-compatibility PROPERTIES UNITY_BUILD ON)

add_compile_options(-O0)
add_library(sample-components SHARED components.cpp)
target_link_libraries(sample-components PRIVATE rclcpp_components::component ${std_msgs_TARGETS})
tactus_add_component_program(sample-talker
  LIBRARY sample-components PLUGIN sample::Talker EXECUTOR MultiThreadedExecutor)
add_test(NAME rclcpp.Container
         COMMAND ${at_home} python3 ${CMAKE_CURRENT_SOURCE_DIR}/container_test.py
                 $<TARGET_FILE:component_container> $<TARGET_FILE:sample-components>
                 $<TARGET_FILE:sample-talker>)
set_tests_properties(rclcpp.Container PROPERTIES TIMEOUT 300)

if(TACTUS_IS_SANITIZED)
  return()
endif()

# As C++17, like the packages of ROS 2 Jazzy. One passes if it prints `output` and exits with 0.
function(rclcpp_example name output)
  add_executable(example-rclcpp-${name} ${PROJECT_SOURCE_DIR}/examples/rclcpp/${name}.cpp)
  set_target_properties(example-rclcpp-${name} PROPERTIES CXX_STANDARD 17)
  target_link_libraries(example-rclcpp-${name} PRIVATE
    tactus::rclcpp ${std_msgs_TARGETS} ${std_srvs_TARGETS})
  add_test(NAME rclcpp.Example.${name}
           COMMAND ${at_home} sh -c "\"$0\" && echo done" $<TARGET_FILE:example-rclcpp-${name}>)
  set_tests_properties(rclcpp.Example.${name} PROPERTIES
                       TIMEOUT 60 PASS_REGULAR_EXPRESSION "${output}.*done")
endfunction()

rclcpp_example(fusion_task "10 with 10.*20 with 20.*30 with 30")
rclcpp_example(one_line "heard 3")
rclcpp_example(synchronous_call "groups: answered.*group: answered.*group: stuck")
rclcpp_example(two_priorities "during mapping at nice 19")
rclcpp_example(wait_set "took 3")
