#pragma once

#include <map>
#include <set>
#include <string>

#include "os/background_task.hpp"
#include "scheduler/job_table.hpp"

namespace tactus::detail {

/// Warns when a request or a reply has been stuck behind one running callback for a second, which
/// is how a blocking call that can never end looks from outside. It only warns, so the executor is
/// right without it. It sleeps unless one is waiting.
class Watchdog {
public:
  Watchdog(Dispatcher& dispatcher, JobTable& job_table)
      : dispatcher_(dispatcher), job_table_(job_table) {}

  void prepare() { background_.prepare(); }
  void look_soon();
  void stop() { background_.stop(); }

private:
  struct Suspicion {
    std::uint64_t calls;  // Of the workers in the way: unchanged while they are stuck.
    TimePoint since;
  };
  void look();

  Dispatcher& dispatcher_;
  JobTable& job_table_;
  std::map<std::uint64_t, Suspicion> suspicions_;  // By AttachedJob::joined.
  std::set<std::string> reported_;
  os::BackgroundTask background_{"tactus-watchdog", [this] { look(); },
                                 "a callback that waits for ever for a reply gets no warning"};
};

}  // namespace tactus::detail
