#pragma once

#include <functional>
#include <map>

#include "os/background_task.hpp"

namespace tactus::ros::detail {

namespace os = tactus::detail::os;

class Errand;

/// The one thread that does what must not wait for an executor: it takes replies, `/clock` and
/// QoS events from the middleware. It runs no code of the user's.
class Courier {
public:
  Courier() { chore_.prepare(); }

private:
  friend class Errand;
  void run_due_errands();

  os::Mutex running_;  // Held during an errand. It comes before `mutex_`.
  os::Mutex mutex_;
  std::map<Errand*, TimePoint> due_;
  os::Chore chore_{"tactus-ros", [this] { run_due_errands(); }};
};

/// Work for the courier. Any thread may call.
class Errand {
public:
  Errand(Courier& courier, std::function<void()> work)
      : courier_(courier), work_(std::move(work)) {}
  ~Errand() { stop(); }
  Errand(const Errand&) = delete;

  /// Has the work done at `time`, or earlier if that was already asked for. Fit for a `Bell`.
  void request(TimePoint time = {});
  /// Waits for running work, and ignores all requests from now on. Not from an errand.
  void stop();

private:
  friend class Courier;
  Courier& courier_;
  const std::function<void()> work_;
  bool is_stopped_ = false;
};

}  // namespace tactus::ros::detail
