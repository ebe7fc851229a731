tactus_room(tactus_rclcpp
  SOURCES common.cpp dropped_groups.cpp entity_sources.cpp executors.cpp group_sources.cpp init.cpp
          polling_subscription.cpp rclcpp_compat.cpp registry.cpp registry_review.cpp stock_loop.cpp
          task.cpp user_queue.cpp entities/actions.cpp entities/announcements.cpp
          entities/content_filter.cpp entities/endpoints.cpp entities/goal_expiry.cpp
          entities/intra_process.cpp entities/qos_events.cpp entities/ros_clocks.cpp
          entities/standby.cpp entities/timers.cpp entities/waitables.cpp
  USES tactus::ros fmt::fmt rclcpp::rclcpp)
tactus_library(rclcpp ROOMS listening tactus_rclcpp)
target_link_libraries(tactus-rclcpp PUBLIC tactus::ros rclcpp::rclcpp)

# Its headers alone: the library would cost a program without actions memory.
find_package(rclcpp_action QUIET)
if(rclcpp_action_FOUND)
  target_compile_definitions(tactus_tactus_rclcpp PRIVATE TACTUS_HAS_RCLCPP_ACTION)
  target_include_directories(tactus_tactus_rclcpp SYSTEM PRIVATE
    $<TARGET_PROPERTY:rclcpp_action::rclcpp_action,INTERFACE_INCLUDE_DIRECTORIES>)
endif()

add_subdirectory(container)
