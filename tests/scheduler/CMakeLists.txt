tactus_test(scheduler SOURCES job_table_test.cpp)
