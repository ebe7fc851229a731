# The build folder has the same layout as an installation, with links to the Python files.
function(tactus_python_files destination)
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/${destination})
  foreach(file IN LISTS ARGN)
    cmake_path(GET file FILENAME name)
    file(CREATE_LINK ${file} ${PROJECT_BINARY_DIR}/${destination}/${name} SYMBOLIC)
  endforeach()
  install(FILES ${ARGN} DESTINATION ${destination})
endfunction()

set(package ${TACTUS_PYTHON_DIR}/tactus_rclpy)
file(GLOB python_files CONFIGURE_DEPENDS tactus_rclpy/*.py tactus_rclpy/*.pyi tactus_rclpy/py.typed)
tactus_python_files(${package} ${python_files})
tactus_python_files(${CMAKE_INSTALL_LIBDIR}/tactus/python ${CMAKE_CURRENT_SOURCE_DIR}/sitecustomize.py)

Python3_add_library(tactus_rclpy MODULE WITH_SOABI
  executor.cpp interpreter.cpp job.cpp messages.cpp module.cpp reader_source.cpp timer_source.cpp)
file(RELATIVE_PATH package_to_lib ${CMAKE_INSTALL_PREFIX}/${package} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(tactus_rclpy PROPERTIES
  OUTPUT_NAME _binding LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${package}
  INSTALL_RPATH $ORIGIN/${package_to_lib} CXX_VISIBILITY_PRESET hidden UNITY_BUILD ON)
target_link_libraries(tactus_rclpy PRIVATE tactus_listening pybind11::headers ${CMAKE_DL_LIBS})
# The drop-in has its own copy of `listening`, and may be in the same process.
target_link_options(tactus_rclpy PRIVATE LINKER:-Bsymbolic-functions LINKER:--as-needed)
install(TARGETS tactus_rclpy LIBRARY DESTINATION ${package})
