tactus_test(fuzz SOURCES kept_inputs_test.cpp readers.cpp USES tactus_analysis tactus_report)

# The preset "fuzz" turns these on. New inputs go to the first folder; keep findings in inputs/.
#   mkdir /tmp/corpus && build/fuzz/bin/fuzz-system -max_total_time=60 \
#     -dict=tests/fuzz/words.dict /tmp/corpus tests/fuzz/inputs/system examples/systems
if(CMAKE_CXX_FLAGS MATCHES "fuzzer-no-link")
  foreach(reader schedule system trace)
    add_executable(fuzz-${reader} entry.cpp readers.cpp)
    target_compile_definitions(fuzz-${reader} PRIVATE TACTUS_FUZZ_TARGET=${reader}_reader)
    target_link_libraries(fuzz-${reader} PRIVATE tactus_analysis tactus_report)
    target_link_options(fuzz-${reader} PRIVATE -fsanitize=fuzzer)
  endforeach()
endif()
