#include <cstddef>

#include "fuzz/readers.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  tactus::fuzz::TACTUS_FUZZ_TARGET({bytes, size});
  return 0;
}
