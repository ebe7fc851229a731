include(GoogleTest)
include_directories(.)
string(REGEX MATCH "-fsanitize" TACTUS_IS_SANITIZED "${CMAKE_CXX_FLAGS}")
# Lyrical deprecates stock functions that the tests compare ours with.
add_compile_options(-Wno-deprecated-declarations)

# tactus_test(NAME SOURCES ... [USES ...]): each test of the program runs in a process of its own.
function(tactus_test name)
  cmake_parse_arguments(TEST "" "" "SOURCES;USES" ${ARGN})
  add_executable(test-${name} ${TEST_SOURCES})
  # Tests gain less from the optimiser than it costs to run it.
  target_compile_options(test-${name} PRIVATE -O0)
  target_compile_definitions(test-${name} PRIVATE TACTUS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(test-${name} PRIVATE
    ${TEST_USES} tactus::tactus fmt::fmt GTest::gmock GTest::gtest_main rapidcheck)
  gtest_discover_tests(test-${name} TEST_PREFIX ${name}. TEST_LIST listed
                       DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
                       PROPERTIES TIMEOUT 120 ENVIRONMENT RC_PARAMS=seed=1)
  set_property(DIRECTORY APPEND PROPERTY
               TEST_INCLUDE_FILES ${PROJECT_SOURCE_DIR}/tests/support/no_suppressions.cmake)
endfunction()

# Finds the ROS packages of a suite, if `layer` has been built. Without one of them it adds a test
# that says what was skipped, and leaves the suite's folder.
macro(tactus_need_packages suite layer)
  foreach(package ${ARGN})
    if(${layer})
      find_package(${package} QUIET)
    endif()
    if(NOT ${package}_FOUND)
      add_test(NAME ${suite}.SkippedWithout.${package}
               COMMAND sh -c "echo 'skipped: the tests named ${suite} need ${package}'; exit 77")
      set_tests_properties(${suite}.SkippedWithout.${package} PROPERTIES SKIP_RETURN_CODE 77)
      return()
    endif()
  endforeach()
endmacro()
set(at_home ${PROJECT_SOURCE_DIR}/tools/at-home.sh)

file(GLOB suites CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */CMakeLists.txt)
foreach(suite IN LISTS suites)
  cmake_path(GET suite PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
