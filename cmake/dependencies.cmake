# Finds what the machine has. Sets TACTUS_HAS_RCL and TACTUS_HAS_RCLCPP.

find_package(Threads REQUIRED)
find_package(fmt REQUIRED)
find_package(yaml-cpp REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(CLI11 REQUIRED)

# Before 0.8 the target had no namespace.
if(NOT TARGET yaml-cpp::yaml-cpp)
  add_library(yaml-cpp::yaml-cpp INTERFACE IMPORTED)
  target_link_libraries(yaml-cpp::yaml-cpp INTERFACE yaml-cpp)
endif()

set(TACTUS_HAS_RCL FALSE)
set(TACTUS_HAS_RCLCPP FALSE)
if(TACTUS_WITH_ROS)
  find_package(rcl QUIET)
  set(TACTUS_HAS_RCL ${rcl_FOUND})
  if(TACTUS_HAS_RCL)
    find_package(rclcpp QUIET)
    set(TACTUS_HAS_RCLCPP ${rclcpp_FOUND})
  endif()
endif()

if(TACTUS_HAS_RCLCPP)
  message(STATUS "Tactus: building tactus::tactus, tactus::ros and tactus::rclcpp")
elseif(TACTUS_HAS_RCL)
  message(STATUS "Tactus: building tactus::tactus and tactus::ros; tactus::rclcpp needs rclcpp")
else()
  message(STATUS "Tactus: building tactus::tactus; for the rest, source a ROS 2 set-up first")
endif()
