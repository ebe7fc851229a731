tactus_test(config_file SOURCES input_test.cpp schedule_file_test.cpp)
