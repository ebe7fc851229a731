tactus_test(trace_reader SOURCES recording_test.cpp USES tactus_trace_reader)
