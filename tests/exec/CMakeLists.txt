add_test(NAME exec.Command
         COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/command_test.py $<TARGET_FILE:tactus-cli>
                 $<TARGET_FILE:tactus_preload> $<TARGET_FILE:example-native-lidar>)
set_tests_properties(exec.Command PROPERTIES TIMEOUT 300)

tactus_need_packages(exec TACTUS_HAS_RCLCPP rclcpp rclcpp_components std_msgs std_srvs)
add_compile_options(-O0)

# These programs link nothing of Tactus.
add_executable(test-takeover takeover_test.cpp)
target_link_libraries(test-takeover PRIVATE
  rclcpp::rclcpp ${std_srvs_TARGETS} GTest::gtest_main ${CMAKE_DL_LIBS})
add_test(NAME exec.Takeover COMMAND ${at_home} $<TARGET_FILE:tactus-cli> exec --
         $<TARGET_FILE:test-takeover>)
# The control: rclcpp's own executors do what the tests ask of ours.
add_test(NAME exec.TakeoverControl
         COMMAND ${at_home} $<TARGET_FILE:test-takeover> --gtest_filter=-Racy.*)

add_library(stock-robot SHARED stock_robot.cpp)
target_link_libraries(stock-robot PRIVATE rclcpp::rclcpp ${std_msgs_TARGETS})
add_executable(stock-robot-program stock_robot_main.cpp)
target_link_libraries(stock-robot-program PRIVATE stock-robot)
add_executable(stock-robot-loader stock_robot_loader.cpp)
target_link_libraries(stock-robot-loader PRIVATE ${CMAKE_DL_LIBS})
add_test(NAME exec.Robot
         COMMAND ${at_home} python3 ${CMAKE_CURRENT_SOURCE_DIR}/robot_test.py
                 $<TARGET_FILE:tactus-cli> $<TARGET_FILE:stock-robot-program>
                 $<TARGET_FILE:stock-robot-loader> $<TARGET_FILE:stock-robot>
                 $<TARGET_FILE:rclcpp::rclcpp>)
set_tests_properties(exec.Takeover exec.TakeoverControl exec.Robot PROPERTIES TIMEOUT 300)

if(TACTUS_IS_SANITIZED)
  return()
endif()

set(example ${PROJECT_SOURCE_DIR}/examples/stock/late_robot)
add_executable(example-stock-late_robot ${example}.cpp)
target_link_libraries(example-stock-late_robot PRIVATE rclcpp::rclcpp ${std_msgs_TARGETS})
# The two end a second apart: Fast DDS can hang if a peer leaves while a process ends its last node.
add_test(NAME exec.Example
         COMMAND ${at_home} $<TARGET_FILE:tactus-cli> exec --schedule ${example}.schedule.yaml
                 --statistics sh -c "\"$0\" perception & sleep 1; \"$0\" control; wait"
                 $<TARGET_FILE:example-stock-late_robot>)
set_tests_properties(exec.Example PROPERTIES TIMEOUT 60
                     PASS_REGULAR_EXPRESSION "/motor topic /command +[1-9]"
                     FAIL_REGULAR_EXPRESSION "matches no callback")
