tactus_room(os
  SOURCES background_task.cpp clock.cpp event_count.cpp file.cpp mutex.cpp priority_proxy.cpp
          quick_clock.cpp sleeper.cpp thread.cpp
  USES Threads::Threads fmt::fmt)
