tactus_test(config SOURCES matching_test.cpp)
