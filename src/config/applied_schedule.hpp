#pragma once

#include <tactus/schedule.hpp>

#include "config/matching.hpp"
#include "os/background_task.hpp"

namespace tactus::detail {

/// A schedule that one or more executors follow. It warns of selectors that pick nothing, once the
/// program has had time to create its callbacks. Any thread may call.
class AppliedSchedule {
public:
  /// With `findings_file`, the schedule is that of a whole robot, whose other processes may have
  /// what a selector picks. The matcher's findings then go to that file, and there is no warning.
  explicit AppliedSchedule(Schedule schedule, std::string findings_file = {});
  ~AppliedSchedule();

  [[nodiscard]] bool is_for_whole_robot() const { return !findings_file_.empty(); }
  void note_spin();
  /// Call it after `matcher` has seen callbacks.
  void note_matching();
  /// Warns, or writes the findings, now.
  void report();

  Matcher matcher;

private:
  [[nodiscard]] bool has_selectors() const {
    return !matcher.schedule.callbacks.empty() || !matcher.schedule.chains.empty();
  }

  const std::string findings_file_;
  std::atomic<bool> spun_{false};
  std::mutex writing_;  // Guards `written_`.
  std::string written_;
  os::BackgroundTask reporter_{"tactus-schedule", [this] { report(); },
                               "selectors that match nothing are reported only at the end"};
};

}  // namespace tactus::detail
