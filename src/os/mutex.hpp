#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>

#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>
#define TACTUS_TELL_TSAN(call) call
#else
#define TACTUS_TELL_TSAN(call)
#endif

namespace tactus::detail::os {

extern constinit thread_local std::uint32_t cached_thread_id;
std::uint32_t look_up_thread_id() noexcept;

/// The kernel's id of the calling thread.
inline std::uint32_t thread_id() noexcept {
  return cached_thread_id != 0 ? cached_thread_id : look_up_thread_id();
}

inline void relax_cpu() noexcept {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

inline void prefetch_to_write(const void* address) noexcept {
#if defined(__x86_64__)
  asm volatile("prefetchw (%0)" : : "r"(address));  // The builtin would only fetch it to read.
#else
  __builtin_prefetch(address, 1);
#endif
}

/// The kernel's side of a priority-inheriting futex, whose word holds its owner's thread id.
void lock_pi_futex(std::atomic<std::uint32_t>& word) noexcept;
void unlock_pi_futex(std::atomic<std::uint32_t>& word) noexcept;

/// A mutex whose holder inherits the priority of its waiters.
///
/// glibc's equivalent costs half as much again and goes to the kernel at the first contention.
/// Ours guards sections of nanoseconds, so it spins briefly first.
class Mutex {
public:
  Mutex() = default;
  Mutex(const Mutex&) = delete;
  Mutex& operator=(const Mutex&) = delete;
#ifdef __SANITIZE_THREAD__
  ~Mutex() { __tsan_mutex_destroy(this, 0); }
#endif

  void lock() noexcept {
    TACTUS_TELL_TSAN(__tsan_mutex_pre_lock(this, 0));
    if (!take_if_free()) lock_contended();
    TACTUS_TELL_TSAN(__tsan_mutex_post_lock(this, 0, 0));
    ++acquisitions_;
  }

  void unlock() noexcept {
    TACTUS_TELL_TSAN(__tsan_mutex_pre_unlock(this, 0));
    std::uint32_t only_me = thread_id();
    if (!owner_.compare_exchange_strong(only_me, 0, std::memory_order_release)) {
      unlock_pi_futex(owner_);
    }
    TACTUS_TELL_TSAN(__tsan_mutex_post_unlock(this, 0));
  }

  /// How often it has been locked, modulo 2^32, for benchmarks and tests. Needs the lock.
  [[nodiscard]] std::uint32_t acquisitions() const noexcept { return acquisitions_; }

private:
  bool take_if_free() noexcept {
    std::uint32_t nobody = 0;
    return owner_.compare_exchange_strong(nobody, thread_id(), std::memory_order_acquire);
  }
  void lock_contended() noexcept;

  std::atomic<std::uint32_t> owner_{0};  // A thread id, plus the kernel's "has waiters" bit.
  std::uint32_t acquisitions_ = 0;
};

using Lock = std::unique_lock<Mutex>;
using Guard = std::lock_guard<Mutex>;

/// The process's one `T`. It is never destroyed, since executors and nodes can outlive any static.
template <class T>
T& process_wide() {
  static auto* const instance = new T;
  return *instance;
}

/// Releases a held lock for the length of a scope.
class Unlocked {
public:
  explicit Unlocked(Lock& lock) noexcept : mutex_(*lock.mutex()) { mutex_.unlock(); }
  ~Unlocked() { mutex_.lock(); }
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;

private:
  Mutex& mutex_;
};

}  // namespace tactus::detail::os
