tactus_test(scheduler SOURCES allowed_starts_test.cpp job_table_test.cpp)
