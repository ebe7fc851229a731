if(NOT TACTUS_HAS_RCLPY)
  add_test(NAME rclpy.SkippedWithout.rcl
           COMMAND sh -c "echo 'skipped: the tests named rclpy need rcl and pybind11'; exit 77")
  set_tests_properties(rclpy.SkippedWithout.rcl PROPERTIES SKIP_RETURN_CODE 77)
  return()
endif()

set(environment PYTHONDONTWRITEBYTECODE=set:1 TACTUS=set:$<TARGET_FILE:tactus-cli>
    PYTHONPATH=path_list_prepend:${PROJECT_BINARY_DIR}/${TACTUS_PYTHON_DIR})
set(python ${Python3_EXECUTABLE})
set(suites cases coroutines entities schedules spinning)
if(TACTUS_IS_SANITIZED)
  # Python is not instrumented, so it needs the sanitizer loaded first, and the C++ runtime too.
  string(REGEX MATCH "-fsanitize=(thread|address)" sanitizer "${CMAKE_CXX_FLAGS}")
  string(SUBSTRING ${CMAKE_MATCH_1} 0 1 letter)
  execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=lib${letter}san.so
                  OUTPUT_VARIABLE runtime OUTPUT_STRIP_TRAILING_WHITESPACE)
  set(python env LD_PRELOAD=${runtime}:libstdc++.so.6 ${python})
  list(APPEND environment ASAN_OPTIONS=path_list_append:detect_leaks=0)
else()
  list(APPEND suites exec process)
endif()

foreach(suite IN LISTS suites)
  add_test(NAME rclpy.${suite}
           COMMAND ${at_home} ${python} ${CMAKE_CURRENT_SOURCE_DIR}/${suite}_test.py)
  set_tests_properties(rclpy.${suite} PROPERTIES TIMEOUT 600 ENVIRONMENT_MODIFICATION "${environment}")
endforeach()
