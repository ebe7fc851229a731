#pragma once

#include <functional>
#include <string>
#include <tactus/time.hpp>
#include <thread>

#include "os/mutex.hpp"
#include "os/signal.hpp"

namespace tactus::detail::os {

/// Work that is done on request, on a time-shared thread of its own, away from the workers.
/// The thread starts with the first request and sleeps between requests. Any thread may call.
class Chore {
public:
  Chore(std::string name, std::function<void()> work);
  ~Chore() { stop(); }

  /// Starts the thread now, so that no request has to.
  void prepare();
  /// Has the work done at `time`, or earlier if that was already asked for.
  void request(TimePoint time = {});
  /// Waits for running work, and ignores all requests from now on.
  void stop();

private:
  void serve();

  const std::string name_;
  const std::function<void()> work_;
  Mutex mutex_;
  Signal changed_;
  TimePoint due_ = never;
  bool stopped_ = false;
  std::thread thread_;
};

}  // namespace tactus::detail::os
