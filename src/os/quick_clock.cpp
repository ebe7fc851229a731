#include "os/quick_clock.hpp"

#include <cmath>
#include <fstream>
#include <string>

#ifdef __x86_64__

namespace tactus::detail::os {
namespace {

using namespace std::chrono_literals;

// The kernel uses the counter only if it runs evenly and agrees between the CPUs.
const bool kernel_trusts_counter = [] {
  std::string source;
  std::ifstream("/sys/devices/system/clocksource/clocksource0/current_clocksource") >> source;
  return source == "tsc";
}();

// The rate counts once two measurements in a row agree, which they do not across a suspend.
struct Calibration {
  std::uint64_t ticks = 0;
  TimePoint time{};
  double tick_length = 0;
  bool confirmed = false;
};
constinit thread_local Calibration calibration;

}  // namespace

constinit thread_local ClockAnchor clock_anchor;

TimePoint renew_clock_anchor() noexcept {
  constexpr std::uint64_t most_ticks_undisturbed = 1000;
  constexpr double reach_ns = 100'000;
  if (!kernel_trusts_counter) return now();
  const std::uint64_t before = __builtin_ia32_rdtsc();
  const TimePoint time = now();
  const std::uint64_t ticks = __builtin_ia32_rdtsc();
  if (ticks - before > most_ticks_undisturbed) return time;

  if (time - calibration.time >= 10ms) {
    const double length = static_cast<double>((time - calibration.time).count()) /
                          static_cast<double>(ticks - calibration.ticks);
    calibration = {ticks, time, length, std::abs(length - calibration.tick_length) < length / 1000};
  }
  if (calibration.confirmed) {
    clock_anchor = {ticks, time, static_cast<std::uint64_t>(reach_ns / calibration.tick_length),
                    static_cast<std::uint64_t>(calibration.tick_length * 0x1p32)};
  }
  return time;
}

}  // namespace tactus::detail::os

#endif
