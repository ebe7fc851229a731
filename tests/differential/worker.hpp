#pragma once

#include <sys/types.h>

#include <string>

#include "comparison.hpp"

namespace differential {

/// The child is this program with this one argument, on which `main` calls `serve_trials`.
inline constexpr const char* worker_flag = "--worker";
void serve_trials();

/// Runs trials in a child process, so that a crash or a hang is a verdict like any other. One
/// child, with one ROS context, serves until it dies.
class Worker {
public:
  Worker() = default;
  Worker(const Worker&) = delete;
  ~Worker();

  Verdict run(const Trial& trial);

  /// Lets the child exit. Says what went wrong, if anything: a sanitizer reports at that point.
  std::string finish(std::chrono::milliseconds patience);

private:
  void start();
  /// Waits for the child, after killing it if asked. Says how it ended, unless that was with 0.
  std::string reap(bool kill_first);

  pid_t child_ = 0;
  int socket_ = -1;
};

}  // namespace differential
