tactus_room(node
  SOURCES call.cpp client.cpp context.cpp environment.cpp executor.cpp executor_tasks.cpp
          future.cpp guard_condition.cpp intake.cpp message_pool.cpp node.cpp polling_subscription.cpp
          publisher.cpp rate.cpp sequence.cpp service.cpp subscription.cpp task.cpp timer.cpp
          topic.cpp wait_set.cpp waiter.cpp wiring.cpp
  USES tactus_schedule tactus_trace)
