tactus_room(native
  SOURCES context.cpp guard_condition.cpp node.cpp rate.cpp timer.cpp executor/environment.cpp
          executor/executor.cpp executor/group_table.cpp executor/membership.cpp
          executor/process_statistics.cpp services/blocked_call.cpp services/call.cpp
          services/client.cpp services/future.cpp services/service.cpp tasks/sequence.cpp
          tasks/task.cpp tasks/wait_set.cpp topics/intake.cpp topics/message_pool.cpp
          topics/polling_subscription.cpp topics/publisher.cpp topics/subscription.cpp
          topics/topic.cpp
  USES tactus_config_file tactus_scheduler tactus_tasks tactus_trace_writer)
