#pragma once

#include <functional>
#include <map>

#include "os/background_task.hpp"

namespace tactus::ros::detail {

namespace os = tactus::detail::os;

class IoTask;

/// The one thread that does what must not wait for an executor: it takes replies, `/clock` and QoS
/// events from the middleware. It runs no code of the user's. Any thread may call.
class IoThread {
public:
  IoThread() { background_.prepare(); }

private:
  friend class IoTask;
  void run_due_tasks();

  os::Mutex running_;  // Held during a task. It comes before `mutex_`.
  os::Mutex mutex_;
  std::map<IoTask*, TimePoint> due_;
  os::BackgroundTask background_{"tactus-ros", [this] { run_due_tasks(); }};
};

/// Work for the IoThread. Any thread may call.
class IoTask {
public:
  IoTask(IoThread& io_thread, std::function<void()> work)
      : io_thread_(io_thread), work_(std::move(work)) {}
  ~IoTask() { stop(); }
  IoTask(const IoTask&) = delete;

  /// Has the work done at `time`, or earlier if already asked for. A ReadyCallback may call this.
  void request(TimePoint time = {});
  /// Waits for running work, and ignores all requests from now on. No IoTask may call this.
  void stop();

private:
  friend class IoThread;
  IoThread& io_thread_;
  const std::function<void()> work_;
  bool is_stopped_ = false;
};

}  // namespace tactus::ros::detail
