tactus_test(analysis SOURCES analysis_test.cpp formulas_test.cpp other_formulas.cpp search.cpp
                             shared_cores.cpp simulation_test.cpp threads_test.cpp
                             trace_system_test.cpp trace_test.cpp
            USES tactus_analysis)
set_target_properties(test-analysis PROPERTIES UNITY_BUILD ON)
add_test(NAME analysis.Command
         COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/command_test.py $<TARGET_FILE:tactus-cli>)
