#pragma once

#include <atomic>
#include <functional>
#include <string>
#include <tactus/time.hpp>
#include <thread>

#include "os/event_count.hpp"
#include "os/mutex.hpp"

namespace tactus::detail::os {

/// Work that is done on request, on a time-shared thread of its own, away from the workers.
/// The thread starts with the first request and sleeps between requests. Any thread may call.
class BackgroundTask {
public:
  /// If the thread cannot be started, `prepare` and `request` throw std::system_error. But for
  /// work that the program can do without, say what it will lack: they then warn of that, once.
  BackgroundTask(std::string name, std::function<void()> work, const char* loss = nullptr);
  ~BackgroundTask() { stop(); }

  /// Starts the thread now, so that no request has to.
  void prepare();
  /// Has the work done at `time`, or earlier if that was already asked for.
  void request(TimePoint time = {});
  /// Waits for running work, and ignores all requests from now on.
  void stop();
  /// Whether it has warned that it has no thread.
  [[nodiscard]] bool has_failed() const { return has_failed_; }

private:
  void thread_main();

  const std::string name_;
  const std::function<void()> work_;
  const char* const loss_;
  std::atomic<bool> has_failed_{false};
  Mutex mutex_;
  EventCount changed_;
  TimePoint due_ = never;
  bool stopped_ = false;
  std::thread thread_;
};

}  // namespace tactus::detail::os
