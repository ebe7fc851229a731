#pragma once

#include <tactus/time.hpp>

namespace tactus::detail::os {

inline TimePoint now() noexcept { return std::chrono::steady_clock::now(); }

/// The CPU time that the calling thread has used.
Duration thread_cpu_time() noexcept;
/// The CPU time that all threads of the process have used.
Duration process_cpu_time() noexcept;

/// Keeps the thread busy for that much CPU time, and calls `check` all the while.
void spend_cpu_time(Duration time, void (*check)() = [] {});

/// `start + span`, or `never` if the span is negative or the sum would overflow.
constexpr TimePoint after(TimePoint start, Duration span) noexcept {
  return span < Duration::zero() || span >= never - start ? never : start + span;
}

struct GridStep {
  TimePoint due;
  std::uint64_t skipped;  ///< How many points lie between the two due times.
};

/// The first point of the grid `due + k * period` that lies after `now`. Needs `due <= now`.
constexpr GridStep next_on_grid(TimePoint due, Duration period, TimePoint now) noexcept {
  if (period == Duration::zero()) return {now, 0};
  return {after(now, period - (now - due) % period),
          static_cast<std::uint64_t>((now - due) / period)};
}

}  // namespace tactus::detail::os
