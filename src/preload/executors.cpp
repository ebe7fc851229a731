// Defines functions of rclcpp's executors under their symbols, and passes each call on: to
// libtactus_takeover.so or, if that cannot be used, to rclcpp. The first call decides which.

#include <dlfcn.h>

#include <atomic>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "preload/functions.hpp"
#include "preload/original.hpp"

namespace tactus::preload {

// Each of the functions has at most four arguments, all in general registers. So they can be passed
// on without their types, which would bring the C++ runtime into every process.
using Word = void*;
/// Stands for a result that the function constructs where its caller says.
struct InMemory {
  InMemory(const InMemory&);
};

namespace {

constinit Functions targets{};
constinit std::atomic<bool> has_begun{false};
constinit std::atomic<bool> is_decided{false};

const char* take_over(Functions& functions) {
  Dl_info own{};
  dladdr(&targets, &own);
  const char* const slash = std::strrchr(own.dli_fname, '/');
  const int folder = slash != nullptr ? static_cast<int>(slash + 1 - own.dli_fname) : 0;
  std::array<char, PATH_MAX> path;
  std::snprintf(path.data(), path.size(), "%.*slibtactus_takeover.so", folder, own.dli_fname);
  void* const library = dlopen(path.data(), RTLD_NOW);
  void* const entry = library != nullptr ? dlsym(library, "tactus_take_over") : nullptr;
  if (entry == nullptr) return dlerror();
  return reinterpret_cast<decltype(&tactus_take_over)>(entry)(&functions);
}

// Threads that arrive together all do this, and come to the same result. A lock held across
// `dlopen` could deadlock with a library whose constructor calls one of the functions.
void* decide(Function function) {
  Functions found;
  for (std::size_t i = 0; i < found.size(); ++i) found[i] = original_of(symbols[i]);
  const char* const refusal = take_over(found);
  if (!has_begun.exchange(true)) {
    if (refusal != nullptr) {
      std::fprintf(stderr, "tactus: warning: %s runs on rclcpp's own executors: %s\n",
                   program_invocation_short_name, refusal);
    }
    targets = found;
    is_decided.store(true, std::memory_order_release);
  }
  return found[function];
}

template <class Result>
Result call(Function function, Word a, Word b, Word c, Word d) {
  void* target = is_decided.load(std::memory_order_acquire) ? targets[function] : decide(function);
  if (target == nullptr) {
    // Without this library, the dynamic linker would have ended the program for the same reason.
    std::fprintf(stderr, "tactus: undefined symbol: %s\n", symbols[function]);
    std::_Exit(127);
  }
  return reinterpret_cast<Result (*)(Word, Word, Word, Word)>(target)(a, b, c, d);
}

}  // namespace

#define TACTUS_DEFINE(name, Result, symbol)                                                  \
  [[gnu::visibility("default")]] Result call_##name(Word, Word, Word, Word) __asm__(symbol); \
  Result call_##name(Word a, Word b, Word c, Word d) { return call<Result>(name, a, b, c, d); }
TACTUS_RCLCPP_FUNCTIONS(TACTUS_DEFINE)
#undef TACTUS_DEFINE

}  // namespace tactus::preload
