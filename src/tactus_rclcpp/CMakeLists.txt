tactus_room(tactus_rclcpp
  SOURCES endpoints.cpp executors.cpp fallback.cpp group_sources.cpp init.cpp
          polling_subscription.cpp qos_events.cpp registry.cpp task.cpp timers.cpp user_queue.cpp
          waitables.cpp
  USES tactus::ros fmt::fmt rclcpp::rclcpp)
tactus_library(rclcpp ROOMS tactus_rclcpp)
target_link_libraries(tactus-rclcpp PUBLIC tactus::ros rclcpp::rclcpp)

add_subdirectory(container)
