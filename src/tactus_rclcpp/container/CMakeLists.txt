include(tactus-components.cmake)
install(FILES tactus-components.cmake component_main.cpp
        DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/tactus)

find_package(rclcpp_components QUIET)
if(NOT rclcpp_components_FOUND)
  message(STATUS "Tactus: leaving out the component container, which needs rclcpp_components")
  return()
endif()

add_executable(component_container container.cpp)
target_link_libraries(component_container PRIVATE
  tactus::rclcpp fmt::fmt rclcpp_components::component_manager)

# Where launch files and `ros2 run` look for the programs of the package "tactus".
set_target_properties(component_container PROPERTIES
  INSTALL_RPATH "$ORIGIN/../../${CMAKE_INSTALL_LIBDIR}")
install(TARGETS component_container DESTINATION lib/tactus)
file(TOUCH ${CMAKE_CURRENT_BINARY_DIR}/tactus)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/tactus
        DESTINATION share/ament_index/resource_index/packages)
