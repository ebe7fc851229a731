tactus_room(native_ros
  SOURCES client.cpp events.cpp init.cpp io_thread.cpp message_trace.cpp node.cpp publisher.cpp
          send_buffers.cpp server.cpp session.cpp sim_time.cpp subscription.cpp type_support.cpp
  USES tactus::tactus fmt::fmt rcl::rcl rosgraph_msgs::rosgraph_msgs__rosidl_typesupport_cpp
       ${CMAKE_DL_LIBS})
tactus_library(ros ROOMS native_ros)
target_link_libraries(tactus-ros PUBLIC tactus::tactus)
# The preloaded library keeps a pointer into it.
target_link_options(tactus-ros PRIVATE LINKER:-z,nodelete)
