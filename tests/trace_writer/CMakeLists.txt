tactus_test(trace_writer SOURCES trace_test.cpp USES tactus_trace_reader)
