#pragma once

#include <atomic>
#include <functional>
#include <string>
#include <tactus/time.hpp>
#include <thread>

#include "os/event_count.hpp"
#include "os/mutex.hpp"

namespace tactus::detail::os {

/// Work that is done on request, on a time-shared thread of its own, away from the workers. The
/// thread starts with the first request and sleeps between requests.
///
/// Thread safety: any thread may call, under any lock; `stop` under none that the work takes.
class BackgroundTask {
public:
  /// If the thread cannot be started, `prepare` and `request` throw std::system_error. With `loss`,
  /// which says what the user loses without the work, they warn once instead.
  BackgroundTask(std::string name, std::function<void()> work, const char* loss = nullptr);
  ~BackgroundTask() { stop(); }

  /// Starts the thread now, so that no request has to.
  void prepare();
  /// Has the work done at `time`, or earlier if that was already asked for.
  void request(TimePoint time = {});
  /// Waits for running work, and ignores all requests from now on.
  void stop();
  /// Whether the thread could not be started.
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
