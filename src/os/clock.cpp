#include "os/clock.hpp"

#include <ctime>

namespace tactus::detail::os {
namespace {

Duration read(clockid_t clock) noexcept {
  timespec time{};
  clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec);
}

}  // namespace

Duration thread_cpu_time() noexcept { return read(CLOCK_THREAD_CPUTIME_ID); }
Duration process_cpu_time() noexcept { return read(CLOCK_PROCESS_CPUTIME_ID); }

// The CPU clock needs a system call, so it only tells how much is left after a preemption.
void spend_cpu_time(Duration time, void (*check)()) {
  if (time <= Duration::zero()) return;
  const Duration start = thread_cpu_time();
  for (Duration left = time; left > Duration::zero(); left = time - (thread_cpu_time() - start)) {
    for (const TimePoint end = after(now(), left); now() < end;) check();
  }
}

}  // namespace tactus::detail::os
