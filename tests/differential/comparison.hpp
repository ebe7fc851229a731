#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <string>

#include "program.hpp"

namespace differential {

/// One program to run on the stock executor and on another.
struct Trial {
  Program program;
  std::string executor;                ///< single, static, multi, events, or stock: the control.
  std::chrono::milliseconds patience;  ///< How long to wait for what the stock executor did.
};

struct Verdict {
  std::string difference;       ///< Empty if there is none. Begins with "on EXECUTOR,".
  std::size_t steps_taken = 0;  ///< Those that were not skipped.
  std::size_t values = 0;       ///< How many messages, replies and calls were compared.
};

/// Starts ROS in this process, until `stop_ros`.
void start_ros();
void stop_ros();

/// Calls `starting` with the name of each run and of each step, before it begins.
Verdict compare(const Trial& trial, const std::function<void(const std::string&)>& starting);

}  // namespace differential
