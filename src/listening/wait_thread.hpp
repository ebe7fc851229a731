#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "listening/wait_set.hpp"

namespace tactus::detail::listening {

/// A thread that waits on a wait set which a worker has filled. It runs no code of the user's.
///
/// Thread safety: one thread at a time may call, under the lock of the waitable's source.
class WaitThread {
public:
  /// `on_ready` is called on the thread, when a wait has ended by itself.
  WaitThread(WaitSet& set, std::function<void()> on_ready)
      : set_(set), on_ready_(std::move(on_ready)) {}
  ~WaitThread() { close(); }
  WaitThread(const WaitThread&) = delete;

  /// The set is the thread's until `stop`. Returns false, with a warning, if there is no thread.
  bool start();
  /// Ends the wait, if there is one. Returns how many ready handles the wait has left in the set.
  std::size_t stop();
  /// Ends the thread.
  void close();

private:
  void thread_main();

  WaitSet& set_;
  const std::function<void()> on_ready_;
  std::mutex mutex_;  // Guards the rest.
  std::condition_variable changed_;
  std::size_t ready_ = 0;
  bool is_waiting_ = false;
  bool must_stop_ = false;
  bool is_closed_ = false;
  std::thread thread_;
};

}  // namespace tactus::detail::listening
