tactus_test(core SOURCES core_test.cpp core_model_test.cpp fairness_test.cpp)
