find_package(rcpputils REQUIRED)
tactus_room(listening
  SOURCES keys.cpp listener.cpp matches.cpp poller.cpp reader.cpp timers.cpp wait_set.cpp
          wait_thread.cpp
  USES tactus::ros rcl::rcl rcpputils::rcpputils)

# Their headers alone.
foreach(package rosidl_typesupport_introspection_c rosidl_typesupport_introspection_cpp)
  find_package(${package} REQUIRED)
  target_include_directories(tactus_listening SYSTEM PRIVATE
    $<TARGET_PROPERTY:${package}::${package},INTERFACE_INCLUDE_DIRECTORIES>)
endforeach()
