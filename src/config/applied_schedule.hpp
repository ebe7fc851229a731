#pragma once

#include <tactus/schedule.hpp>

#include "config/matching.hpp"
#include "os/background_task.hpp"
#include "os/clock.hpp"
#include "os/log.hpp"

namespace tactus::detail {

/// A schedule that one or more executors follow. It warns of selectors that pick nothing, once the
/// program has had time to create its callbacks. Any thread may call.
class AppliedSchedule {
public:
  explicit AppliedSchedule(Schedule schedule) : matcher(std::move(schedule)) {}
  ~AppliedSchedule() {
    reminder_.stop();
    if (spun_) warn();
  }

  void note_spin() {
    const bool has_selectors =
        !matcher.schedule.callbacks.empty() || !matcher.schedule.chains.empty();
    if (has_selectors && !spun_.exchange(true))
      reminder_.request(os::now() + std::chrono::seconds(1));
  }

  Matcher matcher;

private:
  void warn() {
    for (const std::string& message : matcher.take_unmatched()) os::warn(message);
  }

  std::atomic<bool> spun_{false};
  os::BackgroundTask reminder_{"tactus-schedule", [this] { warn(); },
                               "selectors that match nothing are reported only at the end"};
};

}  // namespace tactus::detail
