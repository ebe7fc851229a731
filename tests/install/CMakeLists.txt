# A user's program could not link against sanitized libraries.
if(TACTUS_IS_SANITIZED)
  return()
endif()

set(libraries tactus)
foreach(library ros rclcpp)
  if(TARGET tactus::${library})
    list(APPEND libraries ${library})
  endif()
endforeach()
if(TACTUS_HAS_RCLPY)
  list(APPEND libraries rclpy)
endif()
foreach(way CMakeInstall DebianPackage FetchContent Colcon)
  add_test(NAME install.${way}
           COMMAND ${PROJECT_SOURCE_DIR}/tools/at-home.sh python3
                   ${CMAKE_CURRENT_SOURCE_DIR}/install_test.py ${way} ${PROJECT_BINARY_DIR} ${libraries})
  # Both CMakeInstall and DebianPackage write a manifest into the build folder.
  set_tests_properties(install.${way} PROPERTIES
                       TIMEOUT 1800 SKIP_RETURN_CODE 77 RESOURCE_LOCK install)
endforeach()
