#include "config/applied_schedule.hpp"

#include <algorithm>

#include "os/clock.hpp"
#include "os/file.hpp"
#include "os/log.hpp"

namespace tactus::detail {

using namespace std::chrono_literals;

AppliedSchedule::AppliedSchedule(Schedule schedule, std::string findings_file)
    : matcher(std::move(schedule)), findings_file_(std::move(findings_file)) {}

AppliedSchedule::~AppliedSchedule() {
  reporter_.stop();
  report();
}

void AppliedSchedule::note_spin() {
  if (has_selectors() && !spun_.exchange(true)) reporter_.request(os::now() + 1s);
}

// Soon, since a process that is killed writes nothing at its end.
void AppliedSchedule::note_matching() {
  if (is_for_whole_robot() && has_selectors()) reporter_.request(os::now() + 100ms);
}

void AppliedSchedule::report() {
  if (!is_for_whole_robot()) {
    if (spun_) std::ranges::for_each(matcher.take_unmatched(), os::warn);
    return;
  }
  const std::lock_guard guard(writing_);
  std::string findings = matcher.findings();
  if (findings == written_) return;
  try {
    os::write_file(findings_file_, findings);
    written_ = std::move(findings);
  } catch (const std::system_error& error) {
    os::warn_once(findings_file_, error.what());
  }
}

}  // namespace tactus::detail
