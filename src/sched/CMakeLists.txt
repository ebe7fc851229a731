tactus_room(sched
  SOURCES core.cpp departure.cpp dispatcher.cpp histogram.cpp ledger.cpp matching.cpp monitor.cpp
          orders.cpp roster.cpp roster_observation.cpp roster_placement.cpp schedule.cpp scheduler.cpp
          scheduler_simulated.cpp scheduler_solo.cpp scheduler_threads.cpp simulation.cpp
          source.cpp statistics.cpp text.cpp watchdog.cpp
  USES tactus_os)
