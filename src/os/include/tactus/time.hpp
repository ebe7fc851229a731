#pragma once

#include <chrono>

namespace tactus {

using Duration = std::chrono::nanoseconds;
using TimePoint = std::chrono::steady_clock::time_point;

/// A time that does not come: no deadline, no timer.
inline constexpr TimePoint never = TimePoint::max();

/// As a timeout: wait for as long as it takes. Every negative timeout means the same.
inline constexpr Duration forever{-1};

}  // namespace tactus
