#include "os/priority_proxy.hpp"

#include <sched.h>
#include <unistd.h>

#include <utility>

#include "os/thread.hpp"

namespace tactus::detail::os {

PriorityProxy::PriorityProxy() : thread_([this] { thread_main(); }) {
  Lock lock(mutex_);
  changed_.wait_for(lock, [this] { return proxy_ != 0; });
}

PriorityProxy::~PriorityProxy() {
  {
    const Guard guard(mutex_);
    is_closed_ = true;
    changed_.notify_all();
  }
  thread_.join();
}

void PriorityProxy::lend(std::uint32_t borrower, int priority) noexcept {
  const Guard guard(mutex_);
  set_priority(proxy_, {.policy = OsPolicy::fifo, .os_priority = priority});
  if (std::exchange(is_lending_, true)) return;
  borrower_ = borrower;
  changed_.notify_all();
}

void PriorityProxy::give_back() noexcept {
  const Guard guard(mutex_);
  is_lending_ = false;
  if (std::exchange(borrower_, 0) == 0) unlock_pi_futex(futex_);
}

void PriorityProxy::thread_main() {
  set_thread_name("tactus-priority");
  // The thread that made the proxy may be pinned to a core where the proxy would not get to run.
  cpu_set_t cpus;
  if (sched_getaffinity(getpid(), sizeof cpus, &cpus) == 0)
    sched_setaffinity(0, sizeof cpus, &cpus);
  Lock lock(mutex_);
  proxy_ = thread_id();
  changed_.notify_all();
  for (;;) {
    changed_.wait_for(lock, [this] { return borrower_ != 0 || is_closed_; });
    if (is_closed_) return;
    futex_ = std::exchange(borrower_, 0);
    const Unlocked unlocked(lock);
    lock_pi_futex(futex_);
    unlock_pi_futex(futex_);
  }
}

}  // namespace tactus::detail::os
