tactus_test(trace_writer SOURCES messages_test.cpp trace_test.cpp USES tactus_trace_reader)
