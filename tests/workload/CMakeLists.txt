tactus_test(workload SOURCES cast_test.cpp load_test.cpp run_test.cpp USES tactus_workload)
