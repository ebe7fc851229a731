tactus_test(schedule SOURCES input_test.cpp schedule_file_test.cpp)
