#include "os/event_count.hpp"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <climits>
#include <utility>

#include "os/clock.hpp"

namespace tactus::detail::os {
namespace {

// ThreadSanitizer runs a signal's handler only once the thread is back in our code, and the kernel
// would restart a wait that has no limit.
#ifdef __SANITIZE_THREAD__
constexpr bool always_gives_limit = true;
#else
constexpr bool always_gives_limit = false;
#endif

void wake(const void* futex) noexcept {
  syscall(SYS_futex, futex, FUTEX_WAKE_PRIVATE, INT_MAX, nullptr, nullptr, 0);
}

}  // namespace

bool Signal::sleep(Ticket ticket, TimePoint limit) noexcept {
  const auto seconds = std::chrono::floor<std::chrono::seconds>(limit);
  const timespec until{seconds.time_since_epoch().count(), (limit - seconds).count()};
  const timespec* timeout = limit != never || always_gives_limit ? &until : nullptr;
  ++sleepers_;
  while (count_ == ticket) {
    const long result = syscall(SYS_futex, &count_, FUTEX_WAIT_BITSET_PRIVATE, ticket, timeout,
                                nullptr, FUTEX_BITSET_MATCH_ANY);
    if (result != 0 && errno != EINTR && errno != EAGAIN) break;
  }
  --sleepers_;
  return count_ != ticket;
}

bool Signal::spin(Ticket ticket, TimePoint limit) const noexcept {
  while (count_ == ticket) {
    if (now() >= limit) return false;
    relax_cpu();
  }
  return true;
}

void Signal::notify_all() noexcept {
  ++count_;
  if (sleepers_ == 0) return;
  if (LateWakes::state_ == LateWakes::State::open) {
    LateWakes::state_ = LateWakes::State::spent;
    if (LateWakes::owed_ != nullptr) LateWakes::pay();
  }
  wake(&count_);
}

void Signal::notify_late() noexcept {
  if (LateWakes::state_ != LateWakes::State::open || LateWakes::owed_ != nullptr) {
    return notify_all();
  }
  ++count_;
  if (sleepers_ != 0) LateWakes::owed_ = &count_;
}

constinit thread_local LateWakes::State LateWakes::state_ = State::none;
constinit thread_local const void* LateWakes::owed_ = nullptr;

void LateWakes::pay() noexcept { wake(std::exchange(owed_, nullptr)); }

}  // namespace tactus::detail::os
