# How a room, a library and a program of this project are built.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
# An installation works wherever it is put.
file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
list(APPEND CMAKE_INSTALL_RPATH $ORIGIN/${bin_to_lib} $ORIGIN)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion)
# At -O3, GCC 12 sees an overlap in `"text" + std::string()` where there is none: its bug 105329.
string(TOUPPER "CMAKE_CXX_FLAGS_${CMAKE_BUILD_TYPE}" flags_of_build_type)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION MATCHES "^12\\."
   AND "${CMAKE_CXX_FLAGS} ${${flags_of_build_type}}" MATCHES "-O3")
  add_compile_options(-Wno-restrict)
endif()
# Calls within a library go straight to their target, as they would in a program.
add_compile_options(-fno-semantic-interposition -fno-plt)
# ROS's targets bring its Python libraries along, which then need Python. Only some compilers,
# such as Debian's GCC, drop unused libraries by themselves.
add_link_options(LINKER:--as-needed)
# Internal headers are included as "room/file.hpp".
include_directories(${PROJECT_SOURCE_DIR}/src)

# tactus_room(NAME SOURCES ... [USES rooms and libraries...]) makes the target tactus_NAME.
function(tactus_room name)
  cmake_parse_arguments(ROOM "" "" "SOURCES;USES" ${ARGN})
  add_library(tactus_${name} OBJECT ${ROOM_SOURCES})
  target_link_libraries(tactus_${name} PUBLIC ${ROOM_USES})
  # So a room must not use std::call_once, whose thread-local variables are those of the C++ runtime.
  # Python loads that late, and a library that reaches them in this way then fails to load.
  target_compile_options(tactus_${name} PRIVATE -ftls-model=initial-exec)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/include)
    target_include_directories(tactus_${name} PUBLIC include)
  endif()
endfunction()

# tactus_library(NAME ROOMS ...) links rooms into the shared library tactus::NAME.
function(tactus_library name)
  cmake_parse_arguments(LIBRARY "" "" "ROOMS" ${ARGN})
  set(target tactus)
  if(NOT name STREQUAL "tactus")
    set(target tactus-${name})
  endif()
  add_library(${target} SHARED)
  add_library(tactus::${name} ALIAS ${target})
  string(REPLACE "-" "_" file ${target})
  set_target_properties(${target} PROPERTIES EXPORT_NAME ${name} OUTPUT_NAME ${file}
                        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
  target_compile_features(${target} PUBLIC cxx_std_17)
  target_link_options(${target} PRIVATE LINKER:-Bsymbolic-functions)
  foreach(room IN LISTS LIBRARY_ROOMS)
    target_link_libraries(${target} PRIVATE $<BUILD_INTERFACE:tactus_${room}>)
    set(headers ${PROJECT_SOURCE_DIR}/src/${room}/include)
    if(EXISTS ${headers})
      target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${headers}>)
      install(DIRECTORY ${headers}/ TYPE INCLUDE)
    endif()
  endforeach()
  install(TARGETS ${target} EXPORT ${name}-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
endfunction()
