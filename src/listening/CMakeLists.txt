tactus_room(listening
  SOURCES listener.cpp matches.cpp poller.cpp reader.cpp timers.cpp wait_set.cpp wait_thread.cpp
  USES tactus::ros rcl::rcl)
