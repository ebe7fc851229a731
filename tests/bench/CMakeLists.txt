add_test(NAME bench.Runner COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/run_test.py)
