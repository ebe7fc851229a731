tactus_test(report SOURCES summary_test.cpp USES tactus_report)

# The sanitizers have nothing to say about a browser.
if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  add_test(NAME report.InABrowser
           COMMAND python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/browser_test.py $<TARGET_FILE:tactus-cli>)
  set_tests_properties(report.InABrowser PROPERTIES TIMEOUT 300 SKIP_RETURN_CODE 77)
endif()
