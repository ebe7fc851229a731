tactus_test(analysis SOURCES formulas_test.cpp USES tactus_analysis)
