tactus_room(scheduler
  SOURCES caller_policy.cpp job_table.cpp job_table_observation.cpp job_table_placement.cpp
          pending_removals.cpp scheduler.cpp scheduler_caller.cpp scheduler_simulated.cpp
          scheduler_threads.cpp watchdog.cpp worker_loop.cpp
  USES tactus_dispatch)
