tactus_test(workload SOURCES load_test.cpp USES tactus_workload)
