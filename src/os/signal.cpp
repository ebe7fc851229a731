#include "os/signal.hpp"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <climits>

#include "os/clock.hpp"

namespace tactus::detail::os {
namespace {

void wake(const void* futex) noexcept {
  syscall(SYS_futex, futex, FUTEX_WAKE_PRIVATE, INT_MAX, nullptr, nullptr, 0);
}

}  // namespace

bool Signal::sleep(Ticket ticket, TimePoint limit) noexcept {
  const auto seconds = std::chrono::floor<std::chrono::seconds>(limit);
  const timespec until{seconds.time_since_epoch().count(), (limit - seconds).count()};
  ++sleepers_;
  while (count_ == ticket) {
    const long result = syscall(SYS_futex, &count_, FUTEX_WAIT_BITSET_PRIVATE, ticket,
                                limit == never ? nullptr : &until, nullptr, FUTEX_BITSET_MATCH_ANY);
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
  if (sleepers_ != 0) wake(&count_);
}

void Signal::notify_late() noexcept {
  LateWakes::Owed& owed = LateWakes::owed_;
  if (!owed.is_open || owed.count == owed.futexes.size()) return notify_all();
  ++count_;
  if (sleepers_ != 0) owed.futexes[owed.count++] = &count_;
}

constinit thread_local LateWakes::Owed LateWakes::owed_{};

void LateWakes::wake_all() noexcept {
  while (owed_.count != 0) wake(owed_.futexes[--owed_.count]);
}

}  // namespace tactus::detail::os
