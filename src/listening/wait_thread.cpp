#include "listening/wait_thread.hpp"

#include <utility>

#include "os/thread.hpp"

namespace tactus::detail::listening {

constexpr const char* thread_name = "tactus-waitable";

bool WaitThread::start() {
  const std::lock_guard guard(mutex_);
  try {
    if (!thread_.joinable()) thread_ = std::thread([this] { thread_main(); });
  } catch (const std::system_error& error) {
    os::warn_of_missing_thread(thread_name, error, "a waitable is polled every 10 ms");
    return false;
  }
  is_waiting_ = true;
  changed_.notify_all();
  return true;
}

std::size_t WaitThread::stop() {
  std::unique_lock lock(mutex_);
  if (is_waiting_) {
    must_stop_ = true;
    changed_.notify_all();
    // rmw_zenoh 0.2.10 can sleep through a trigger that comes just as its wait begins.
    do {
      set_.interrupt();
    } while (!changed_.wait_for(lock, std::chrono::milliseconds(10), [&] { return !is_waiting_; }));
  }
  return std::exchange(ready_, 0);
}

void WaitThread::close() {
  stop();
  {
    const std::lock_guard guard(mutex_);
    is_closed_ = true;
    changed_.notify_all();
  }
  if (thread_.joinable()) thread_.join();
}

void WaitThread::thread_main() {
  os::set_thread_name(thread_name);
  std::unique_lock lock(mutex_);
  for (;;) {
    changed_.wait(lock, [&] { return is_waiting_ || is_closed_; });
    if (!is_waiting_) return;
    lock.unlock();
    std::size_t ready = 0;
    try {
      ready = set_.wait(forever);
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch)
      // The run that follows meets the same error, and can report it.
    }
    lock.lock();
    // Fast DDS does not let a wait for an event sleep while its subscription holds a message.
    if (ready == 0 && !set_.has_timers()) {
      changed_.wait_for(lock, std::chrono::milliseconds(5), [&] { return must_stop_; });
    }
    ready_ = ready;
    is_waiting_ = false;
    if (!std::exchange(must_stop_, false)) on_ready_();
    changed_.notify_all();
  }
}

}  // namespace tactus::detail::listening
