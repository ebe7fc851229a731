add_library(differential-parts OBJECT generator.cpp log.cpp program.cpp shrinker.cpp)
target_compile_options(differential-parts PRIVATE -O0)
target_link_libraries(differential-parts PUBLIC fmt::fmt)
tactus_test(differential SOURCES parts_test.cpp USES differential-parts)

tactus_need_packages(differential TACTUS_HAS_RCLCPP rclcpp rclcpp_action std_msgs test_msgs)

set(entities actions.cpp services.cpp subscriptions.cpp timers.cpp waitables.cpp)
set(interpreter comparison.cpp entity.cpp entity_steps.cpp executor_steps.cpp interpreter.cpp
                runner.cpp)
add_executable(tactus-differential ${entities} ${interpreter} main.cpp worker.cpp)
# rclcpp's headers take most of the time to compile, so only two units include them.
set_target_properties(tactus-differential PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(${entities} PROPERTIES UNITY_GROUP entities)
set_source_files_properties(${interpreter} PROPERTIES UNITY_GROUP interpreter)
target_compile_options(tactus-differential PRIVATE -O0)
target_link_libraries(tactus-differential PRIVATE
  tactus::rclcpp rclcpp_action::rclcpp_action ${std_msgs_TARGETS} ${test_msgs_TARGETS}
  CLI11::CLI11 differential-parts ${CMAKE_DL_LIBS})

# Sanitizers make a program several times slower.
set(programs 100)
if(TACTUS_IS_SANITIZED)
  set(programs 20)
endif()

function(differential_test name executor seed)
  add_test(NAME differential.${name}
           COMMAND ${at_home} ${ARGN} $<TARGET_FILE:tactus-differential>
                   --executors ${executor} --seed ${seed} --programs ${programs})
  set_tests_properties(differential.${name} PROPERTIES TIMEOUT 600)
endfunction()

differential_test(Control stock 1)
differential_test(Single single 1001)
differential_test(Static static 2001)
differential_test(Multi multi 3001)
differential_test(Events events 4001)
differential_test(ExecSingle stock-single 5001 $<TARGET_FILE:tactus-cli> exec)
differential_test(ExecMulti stock-multi 6001 $<TARGET_FILE:tactus-cli> exec)

add_test(NAME differential.RefusesUnknownFlags COMMAND tactus-differential --executors dual)
set_tests_properties(differential.RefusesUnknownFlags PROPERTIES
                     PASS_REGULAR_EXPRESSION "--executors: dual not in")
