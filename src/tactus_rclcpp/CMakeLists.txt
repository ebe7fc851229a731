tactus_room(tactus_rclcpp
  SOURCES actions.cpp announcements.cpp content_filter.cpp dropped_groups.cpp endpoints.cpp
          executors.cpp goal_expiry.cpp group_sources.cpp init.cpp intra_process.cpp listener.cpp
          poller.cpp polling_subscription.cpp qos_events.cpp reader.cpp registry.cpp
          registry_review.cpp release.cpp ros_clocks.cpp stock_loop.cpp task.cpp timers.cpp
          user_queue.cpp wait_set.cpp wait_thread.cpp waitables.cpp
  USES tactus::ros fmt::fmt rclcpp::rclcpp)
tactus_library(rclcpp ROOMS tactus_rclcpp)
target_link_libraries(tactus-rclcpp PUBLIC tactus::ros rclcpp::rclcpp)

# Its headers alone: the library would cost a program without actions memory.
find_package(rclcpp_action QUIET)
if(rclcpp_action_FOUND)
  target_compile_definitions(tactus_tactus_rclcpp PRIVATE TACTUS_HAS_RCLCPP_ACTION)
  target_include_directories(tactus_tactus_rclcpp SYSTEM PRIVATE
    $<TARGET_PROPERTY:rclcpp_action::rclcpp_action,INTERFACE_INCLUDE_DIRECTORIES>)
endif()

add_subdirectory(container)
