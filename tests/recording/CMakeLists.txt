tactus_test(recording SOURCES recording_test.cpp USES tactus_recording)
