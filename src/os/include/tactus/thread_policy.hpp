#pragma once

#include <cstddef>
#include <string>
#include <tactus/time.hpp>
#include <vector>

namespace tactus {

/// Linux's scheduling policies. `inherit` leaves a thread as it was created.
enum class OsPolicy { inherit, other, batch, idle, fifo, round_robin, deadline };

/// How the operating system treats a thread.
struct ThreadPolicy {
  OsPolicy policy = OsPolicy::inherit;
  int os_priority = 0;             ///< 1 to 99, for `fifo` and `round_robin`.
  int nice = 0;                    ///< -20 to 19, for `other` and `batch`.
  Duration runtime{};              ///< For `deadline`: this much CPU time,
  Duration deadline{};             ///< within this time,
  Duration period{};               ///< in each of these.
  std::vector<int> cpus{};         ///< Empty: any.
  std::size_t prefault_stack = 0;  ///< Bytes of stack to touch before the first callback.
};

}  // namespace tactus
