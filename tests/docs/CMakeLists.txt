add_test(NAME docs.CodeIsFromTheExamples COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/excerpts_test.py)
add_test(NAME docs.IncludeCheck COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/includes_test.py)
