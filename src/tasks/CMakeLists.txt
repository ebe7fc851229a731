tactus_room(tasks
  SOURCES input.cpp let_clock.cpp ready_set.cpp stamp_match.cpp steps.cpp task_plan.cpp
          task_runner.cpp
  USES tactus_dispatch)
