tactus_room(os
  SOURCES chore.cpp clock.cpp file.cpp mutex.cpp priority_proxy.cpp quick_clock.cpp signal.cpp
          sleeper.cpp thread.cpp
  USES Threads::Threads fmt::fmt)
