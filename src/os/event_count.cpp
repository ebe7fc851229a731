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

bool EventCount::sleep(Ticket ticket, TimePoint limit) noexcept {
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

bool EventCount::spin(Ticket ticket, TimePoint limit) const noexcept {
  while (count_ == ticket) {
    if (now() >= limit) return false;
    relax_cpu();
  }
  return true;
}

void EventCount::notify_all() noexcept {
  ++count_;
  if (sleepers_ == 0) return;
  if (DeferredWakeScope::state_ == DeferredWakeScope::State::open) {
    DeferredWakeScope::state_ = DeferredWakeScope::State::spent;
    if (DeferredWakeScope::deferred_ != nullptr) DeferredWakeScope::wake_deferred();
  }
  wake(&count_);
}

void EventCount::notify_deferred() noexcept {
  if (DeferredWakeScope::state_ != DeferredWakeScope::State::open ||
      DeferredWakeScope::deferred_ != nullptr) {
    return notify_all();
  }
  ++count_;
  if (sleepers_ != 0) DeferredWakeScope::deferred_ = &count_;
}

constinit thread_local DeferredWakeScope::State DeferredWakeScope::state_ = State::none;
constinit thread_local const void* DeferredWakeScope::deferred_ = nullptr;

void DeferredWakeScope::wake_deferred() noexcept { wake(std::exchange(deferred_, nullptr)); }

}  // namespace tactus::detail::os
