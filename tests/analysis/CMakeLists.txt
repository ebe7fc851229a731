tactus_test(analysis SOURCES analysis_test.cpp formulas_test.cpp USES tactus_analysis)
