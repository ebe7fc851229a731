tactus_test(workload SOURCES callback_set_test.cpp load_test.cpp run_test.cpp USES tactus_workload)
