#pragma once

#include <atomic>
#include <cstdint>
#include <thread>

#include "os/event_count.hpp"
#include "os/mutex.hpp"

namespace tactus::detail::os {

/// Lends a real-time priority to one thread at a time, in the way of a priority-inheriting mutex:
/// a thread of its own waits at that priority for a futex that the borrower is made to hold.
/// Changing the borrower's policy would be simpler, but threads that it starts would keep that.
///
/// Thread safety: one call at a time.
class PriorityProxy {
public:
  /// Throws std::system_error if the thread cannot be started.
  PriorityProxy();
  ~PriorityProxy();
  PriorityProxy(const PriorityProxy&) = delete;

  /// Has `borrower` run at SCHED_FIFO `priority` or above. Call it again to raise the priority.
  void lend(std::uint32_t borrower, int priority) noexcept;
  /// Ends the loan. Only the borrower may call.
  void give_back() noexcept;

private:
  void thread_main();

  std::atomic<std::uint32_t> futex_{0};
  Mutex mutex_;  // Guards the rest.
  EventCount changed_;
  std::uint32_t proxy_ = 0;
  std::uint32_t borrower_ = 0;  // Until the proxy has made it the futex's owner.
  bool is_lending_ = false;
  bool is_closed_ = false;
  std::thread thread_;
};

}  // namespace tactus::detail::os
