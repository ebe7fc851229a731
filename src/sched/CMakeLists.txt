tactus_room(sched
  SOURCES core.cpp core_fairness.cpp
          departure.cpp dispatcher.cpp histogram.cpp input.cpp ledger.cpp let_clock.cpp
          matching.cpp monitor.cpp orders.cpp roster.cpp roster_observation.cpp
          roster_placement.cpp schedule.cpp scheduler.cpp scheduler_simulated.cpp
          scheduler_solo.cpp scheduler_threads.cpp simulation.cpp source.cpp stamp_match.cpp
          statistics.cpp steps.cpp task_plan.cpp task_runner.cpp text.cpp watchdog.cpp
          watchlist.cpp
  USES tactus_os)
