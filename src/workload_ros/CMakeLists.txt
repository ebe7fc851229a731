# The program loads it only for --ros, so that it starts quickly and runs where ROS is absent.
find_package(rcl_interfaces REQUIRED)
find_package(std_msgs REQUIRED)
add_library(tactus_workload_ros MODULE transport.cpp)
set_target_properties(tactus_workload_ros PROPERTIES OUTPUT_NAME tactus_run_ros)
target_link_libraries(tactus_workload_ros PRIVATE
  tactus_workload tactus::ros
  rcl_interfaces::rcl_interfaces__rosidl_generator_cpp std_msgs::std_msgs__rosidl_generator_cpp)
add_dependencies(tactus-cli tactus_workload_ros)
install(TARGETS tactus_workload_ros LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
