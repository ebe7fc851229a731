#include "os/mutex.hpp"

#include <linux/futex.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>

namespace tactus::detail::os {
namespace {

// A few microseconds: about what a trip through the kernel would cost.
constexpr int spins_before_sleep = 300;

// The child of a fork has a new id.
[[maybe_unused]] const int fork_handler =
    pthread_atfork(nullptr, nullptr, [] { cached_thread_id = 0; });

void futex_or_abort(std::atomic<std::uint32_t>& word, int operation) noexcept {
  while (syscall(SYS_futex, &word, operation, 0, nullptr, nullptr, 0) != 0) {
    if (errno == EINTR || errno == EAGAIN) continue;
    std::perror("tactus: priority-inheriting mutex");
    std::abort();
  }
}

}  // namespace

constinit thread_local std::uint32_t cached_thread_id = 0;

std::uint32_t look_up_thread_id() noexcept {
  cached_thread_id = static_cast<std::uint32_t>(gettid());
  return cached_thread_id;
}

void Mutex::lock_contended() noexcept {
  for (int spin = 0; spin < spins_before_sleep; ++spin) {
    if (owner_.load(std::memory_order_relaxed) == 0 && take_if_free()) return;
    relax_cpu();
  }
  lock_pi_futex(owner_);
}

void lock_pi_futex(std::atomic<std::uint32_t>& word) noexcept {
  futex_or_abort(word, FUTEX_LOCK_PI_PRIVATE);
}

void unlock_pi_futex(std::atomic<std::uint32_t>& word) noexcept {
  futex_or_abort(word, FUTEX_UNLOCK_PI_PRIVATE);
}

}  // namespace tactus::detail::os
