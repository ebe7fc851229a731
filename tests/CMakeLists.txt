include(GoogleTest)
include_directories(.)
string(REGEX MATCH "-fsanitize" TACTUS_IS_SANITIZED "${CMAKE_CXX_FLAGS}")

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

file(GLOB suites CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */CMakeLists.txt)
foreach(suite IN LISTS suites)
  cmake_path(GET suite PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
