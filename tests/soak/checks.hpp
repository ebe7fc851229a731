#pragma once

#include <fmt/format.h>

#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <thread>

#include "os/clock.hpp"

namespace tactus::test {

using namespace std::chrono_literals;

/// What takes longer has hung, even under a sanitizer on a crowded machine.
inline constexpr std::chrono::seconds longest_stall = 60s;

/// The way in and the preset, for messages.
inline std::string under_test;

/// Aborts, so that a debugger or a core file shows every thread as it was.
inline void require(bool holds, const char* promise) {
  if (holds) return;
  fmt::print(stderr, "tactus-soak: FAILED on {}: {}\n", under_test, promise);
  std::abort();
}

template <class Condition>
void require_soon(Condition holds, const char* promise) {
  const TimePoint limit = detail::os::now() + longest_stall;
  while (!holds()) {
    require(detail::os::now() < limit, promise);
    std::this_thread::sleep_for(200us);
  }
}

/// Each thread draws its own sequence from this. The interleaving is the kernel's.
inline std::atomic<std::uint32_t> next_seed{1};

/// From 0 to `count - 1`.
inline int pick(int count) {
  thread_local std::mt19937 random(next_seed.fetch_add(1, std::memory_order_relaxed));
  return static_cast<int>(random() % count);
}

inline bool one_in(int count) { return pick(count) == 0; }

auto& one_of(auto& items) { return items[pick(static_cast<int>(items.size()))]; }

}  // namespace tactus::test
