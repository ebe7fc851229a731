# Each test gets a network of its own: Fast DDS can hang if it finds a peer while a node ends.
set(CMAKE_CROSSCOMPILING_EMULATOR ${at_home})
tactus_test(behaviour
  SOURCES fairness_test.cpp lifetimes_test.cpp orders_test.cpp pools_test.cpp serving_test.cpp
          spinning_test.cpp timers_test.cpp variants.cpp
  USES test-ways)
unset(CMAKE_CROSSCOMPILING_EMULATOR)

add_executable(example-own_order ${PROJECT_SOURCE_DIR}/examples/native/own_order.cpp)
target_link_libraries(example-own_order PRIVATE tactus::tactus)
add_test(NAME behaviour.Example.own_order COMMAND example-own_order)
set_tests_properties(behaviour.Example.own_order PROPERTIES
                     PASS_REGULAR_EXPRESSION "^steer steer plan steer steer plan map \n$")
