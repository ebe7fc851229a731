tactus_room(node
  SOURCES context.cpp environment.cpp executor.cpp guard_condition.cpp message_pool.cpp node.cpp
          publisher.cpp rate.cpp subscription.cpp timer.cpp topic.cpp wiring.cpp
  USES tactus_schedule tactus_trace)
