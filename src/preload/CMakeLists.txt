# Every process under `tactus exec` loads this, shells too. So it needs the C library alone.
add_library(tactus_preload MODULE executors.cpp messages.cpp original.cpp)
set_target_properties(tactus_preload PROPERTIES CXX_VISIBILITY_PRESET hidden)
# The exceptions of the functions that it calls pass through it, for which the tables are enough.
target_compile_options(tactus_preload PRIVATE -fno-exceptions -funwind-tables -fno-sanitize=all)
target_compile_definitions(tactus_preload PRIVATE ${TACTUS_PRELOAD_DEFINITIONS})
target_link_options(tactus_preload PRIVATE -fno-sanitize=all LINKER:--as-needed)
target_link_libraries(tactus_preload PRIVATE ${CMAKE_DL_LIBS})
install(TARGETS tactus_preload LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
