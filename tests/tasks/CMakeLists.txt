tactus_test(tasks SOURCES logical_time_test.cpp sequence_test.cpp task_test.cpp)
set_target_properties(test-tasks PROPERTIES UNITY_BUILD ON)
