# Built only on request: the target `benchmarks` has every program that the machine allows.
add_custom_target(benchmarks DEPENDS tactus-cli)

add_library(bench_common STATIC autoware_graph.cpp meters.cpp program.cpp)
target_link_libraries(bench_common PUBLIC Threads::Threads PRIVATE CLI11::CLI11)
# Options are read once, and the optimiser would take long over their parser.
set_source_files_properties(program.cpp PROPERTIES COMPILE_OPTIONS -O0)

# tactus_benchmark(NAME libraries...) makes bin/bench-NAME from NAME.cpp.
function(tactus_benchmark name)
  string(REPLACE "-" "_" file ${name})
  add_executable(bench-${name} ${file}.cpp)
  target_link_libraries(bench-${name} PRIVATE ${ARGN} bench_common)
  add_dependencies(benchmarks bench-${name})
endfunction()

tactus_benchmark(limits)
tactus_benchmark(native tactus::tactus fmt::fmt)

if(TACTUS_HAS_RCL)
  find_package(std_msgs REQUIRED)
  tactus_benchmark(ros tactus::ros ${std_msgs_TARGETS})
endif()

if(TACTUS_HAS_RCLCPP)
  add_library(bench_rclcpp STATIC free_functions.cpp rclcpp_way.cpp)
  target_link_libraries(bench_rclcpp PUBLIC bench_common rclcpp::rclcpp ${std_msgs_TARGETS})
  tactus_benchmark(stock bench_rclcpp)
  # Kilted deprecates the static executor.
  target_compile_options(bench-stock PRIVATE -Wno-deprecated-declarations)
  tactus_benchmark(drop-in bench_rclcpp tactus::rclcpp fmt::fmt)
  find_path(TACTUS_CBG_HEADERS rclcpp/executors/events_cbg_executor PATHS ${rclcpp_INCLUDE_DIRS})
  if(TACTUS_CBG_HEADERS)
    tactus_benchmark(cbg bench_rclcpp)
  endif()
endif()

if(TACTUS_HAS_RCLPY)
  file(GENERATE OUTPUT ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/bench-python CONTENT "#!/bin/sh
export PYTHONPATH='${PROJECT_BINARY_DIR}/${TACTUS_PYTHON_DIR}':$PYTHONPATH
# NumPy's idle threads would add their CPU time.
export OPENBLAS_NUM_THREADS=1
exec '${Python3_EXECUTABLE}' -B '${CMAKE_CURRENT_SOURCE_DIR}/python_nodes.py' \"$@\"
" FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
  add_dependencies(benchmarks tactus_rclpy)
endif()
