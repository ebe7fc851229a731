tactus_test(trace_reader
  SOURCES combine_test.cpp directory_test.cpp passes_test.cpp recording_test.cpp
  USES tactus_trace_reader)
