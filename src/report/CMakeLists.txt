# The page's files become one string literal; a change to any of them configures again.
set(scripts common.js calls.js histogram.js timeline.js passes.js chains.js graph.js path.js table.js
            main.js)
foreach(file page.html page.css ${scripts})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS page/${file})
endforeach()
set(SCRIPT "")
foreach(file IN LISTS scripts)
  file(READ page/${file} text)
  string(APPEND SCRIPT "${text}")
endforeach()
file(READ page/page.css STYLE)
file(READ page/page.html html)
string(CONFIGURE "${html}" PAGE @ONLY)
file(CONFIGURE OUTPUT page.inc CONTENT "R\"page(@PAGE@)page\"" @ONLY)

add_library(tactus_report STATIC page.cpp summary.cpp)
target_include_directories(tactus_report PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(tactus_report
  PUBLIC tactus_trace_reader PRIVATE fmt::fmt nlohmann_json::nlohmann_json)
