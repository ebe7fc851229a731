tactus_test(stats SOURCES histogram_test.cpp statistics_test.cpp)
set_target_properties(test-stats PROPERTIES UNITY_BUILD ON)
