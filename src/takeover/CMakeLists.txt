# The preloaded library loads this into a process that uses rclcpp.
add_library(tactus_takeover MODULE entry.cpp originals.cpp replacements.cpp takeover.cpp)
set_target_properties(tactus_takeover PROPERTIES UNITY_BUILD ON)
target_compile_definitions(tactus_takeover PRIVATE ${TACTUS_PRELOAD_DEFINITIONS})
target_link_libraries(tactus_takeover PRIVATE tactus::rclcpp fmt::fmt ${CMAKE_DL_LIBS})
install(TARGETS tactus_takeover LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
add_dependencies(tactus-cli tactus_takeover)
