tactus_test(native SOURCES context_test.cpp service_test.cpp topic_test.cpp wait_set_test.cpp)
set_target_properties(test-native PROPERTIES UNITY_BUILD ON)

# It replaces operator new, so it is a program of its own.
tactus_test(allocation SOURCES allocation_test.cpp)
