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

}  // namespace tactus::detail::os
