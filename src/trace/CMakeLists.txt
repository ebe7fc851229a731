tactus_room(trace SOURCES lines.cpp trace.cpp writer.cpp USES tactus_sched)
