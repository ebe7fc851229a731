tactus_test(timing SOURCES statistics_test.cpp trace_test.cpp virtual_time_test.cpp
            USES tactus_recording)
set_target_properties(test-timing PROPERTIES UNITY_BUILD ON)
