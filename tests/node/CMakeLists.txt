tactus_test(node SOURCES context_test.cpp service_test.cpp topic_test.cpp wait_set_test.cpp)
tactus_test(tasks SOURCES logical_time_test.cpp sequence_test.cpp task_test.cpp)
set_target_properties(test-node test-tasks PROPERTIES UNITY_BUILD ON)

# It replaces operator new, so it is a program of its own.
tactus_test(allocation SOURCES allocation_test.cpp)
