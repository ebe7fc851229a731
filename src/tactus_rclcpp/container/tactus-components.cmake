# tactus_add_component_program(NAME LIBRARY target PLUGIN class [EXECUTOR preset])
#
# Makes the program NAME, which runs one component of a library on an executor of Tactus:
# SingleThreadedExecutor unless another is named. Like rclcpp's own such programs, it finds the
# library on the library path.
function(tactus_add_component_program name)
  cmake_parse_arguments(PARSE_ARGV 1 ARG "" "LIBRARY;PLUGIN;EXECUTOR" "")
  if(ARG_UNPARSED_ARGUMENTS OR NOT ARG_LIBRARY OR NOT ARG_PLUGIN)
    message(FATAL_ERROR "usage: tactus_add_component_program"
                        "(NAME LIBRARY target PLUGIN class [EXECUTOR preset])")
  endif()
  if(NOT ARG_EXECUTOR)
    set(ARG_EXECUTOR SingleThreadedExecutor)
  endif()
  if(NOT ARG_EXECUTOR MATCHES "^(SingleThreaded|StaticSingleThreaded|MultiThreaded|Events)Executor$")
    message(FATAL_ERROR "${name}: EXECUTOR must be SingleThreadedExecutor, "
      "StaticSingleThreadedExecutor, MultiThreadedExecutor or EventsExecutor, not ${ARG_EXECUTOR}")
  endif()
  find_package(rclcpp_components REQUIRED)
  add_executable(${name} ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/component_main.cpp)
  add_dependencies(${name} ${ARG_LIBRARY})
  target_compile_definitions(${name} PRIVATE TACTUS_EXECUTOR=${ARG_EXECUTOR}
    TACTUS_PLUGIN="${ARG_PLUGIN}" TACTUS_LIBRARY="$<TARGET_FILE_NAME:${ARG_LIBRARY}>")
  target_link_libraries(${name} PRIVATE tactus::rclcpp rclcpp_components::component)
endfunction()
