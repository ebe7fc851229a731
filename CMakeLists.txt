cmake_minimum_required(VERSION 3.22)
project(tactus VERSION 1.0.0 LANGUAGES C CXX
        DESCRIPTION "Real-time executors for ROS 2, and for programs without it")

if(PROJECT_IS_TOP_LEVEL)
  option(BUILD_TESTING "Build the tests, examples and benchmarks" ON)
endif()
option(TACTUS_WITH_PROGRAM "Build the program tactus" ${PROJECT_IS_TOP_LEVEL})
option(TACTUS_WITH_ROS "Build the parts that need ROS 2, if it is found" ON)
option(TACTUS_WITH_PYTHON "Build the module tactus_rclpy, if ROS 2 is found" ${PROJECT_IS_TOP_LEVEL})

include(GNUInstallDirs)
include(cmake/rooms.cmake)
include(cmake/dependencies.cmake)

set(rooms os util core config stats dispatch scheduler tasks config_file trace_writer native)
foreach(room IN LISTS rooms)
  add_subdirectory(src/${room})
endforeach()

# The rooms that need no ROS make one library, so that a process has one context and one clock.
tactus_library(tactus ROOMS ${rooms})
include(cmake/old_symbols.cmake)

if(TACTUS_HAS_RCL)
  add_subdirectory(src/native_ros)
endif()
if(TACTUS_HAS_RCLCPP OR TACTUS_HAS_RCLPY)
  add_subdirectory(src/listening)
endif()
if(TACTUS_HAS_RCLCPP)
  add_subdirectory(src/tactus_rclcpp)
endif()
if(TACTUS_HAS_RCLPY)
  add_subdirectory(src/tactus_rclpy)
endif()

if(TACTUS_WITH_PROGRAM)
  foreach(room workload trace_reader analysis report preload exec cli)
    add_subdirectory(src/${room})
  endforeach()
  if(TACTUS_HAS_RCLCPP)
    add_subdirectory(src/takeover)
  endif()
  if(TACTUS_HAS_RCL)
    add_subdirectory(src/workload_ros)
  endif()
endif()
include(cmake/packaging.cmake)

# For the demo: the optimiser's time goes only where it shortens a run.
if(TACTUS_QUICK_BUILD)
  # The loop inlines all that it can see.
  set_source_files_properties(src/scheduler/worker_loop.cpp DIRECTORY src/scheduler
                              PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  target_compile_options(tactus_native PRIVATE -Wno-subobject-linkage)  # GCC takes sources for headers.
  target_compile_options(tactus_workload PRIVATE -O1)
  foreach(target _config_file _trace_writer _trace_reader _analysis _report _exec -cli)
    target_compile_options(tactus${target} PRIVATE -O0)
  endforeach()
endif()

if(TACTUS_HAS_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(examples)
  add_subdirectory(bench EXCLUDE_FROM_ALL)
endif()
