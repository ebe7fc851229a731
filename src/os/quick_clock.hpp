#pragma once

#include <cstdint>
#include <tactus/time.hpp>

#include "os/clock.hpp"

namespace tactus::detail::os {

#ifdef __x86_64__

/// The last time that this thread read both the steady clock and the CPU's cycle counter.
struct ClockAnchor {
  std::uint64_t ticks = 0;
  TimePoint time{};
  std::uint64_t reach = 0;  ///< For how many ticks it may be extrapolated.
  std::uint64_t scale = 0;  ///< Nanoseconds in 2^32 ticks.
};
extern constinit thread_local ClockAnchor clock_anchor;
TimePoint renew_clock_anchor() noexcept;

/// The steady clock to within a microsecond, at a third of its cost when it is read often.
inline TimePoint quick_now() noexcept {
  const std::uint64_t ticks = __builtin_ia32_rdtsc() - clock_anchor.ticks;
  if (ticks >= clock_anchor.reach) [[unlikely]]
    return renew_clock_anchor();
  return clock_anchor.time + Duration(ticks * clock_anchor.scale >> 32U);
}

#else

inline TimePoint quick_now() noexcept { return now(); }

#endif

}  // namespace tactus::detail::os
