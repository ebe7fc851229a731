#pragma once

#include <map>
#include <set>
#include <string>

#include "os/background_task.hpp"
#include "scheduler/job_table.hpp"

namespace tactus::detail {

/// Warns when a request or a reply has been stuck behind one running callback for a second, which
/// is how a blocking call that can never end looks from outside. The executor is right without it,
/// and its thread sleeps unless a watched job waits.
///
/// Thread safety: any thread may call, also under the dispatcher's lock, except for `stop`.
class Watchdog {
public:
  Watchdog(Dispatcher& dispatcher, JobTable& job_table)
      : dispatcher_(dispatcher), job_table_(job_table) {}

  void prepare() { background_.prepare(); }
  void look_soon();
  void stop() { background_.stop(); }

private:
  struct BlockedJob {
    std::uint64_t calls;  // `Blocker::calls` when the job was first seen to be blocked.
    TimePoint since;
  };
  void look();

  Dispatcher& dispatcher_;
  JobTable& job_table_;
  std::map<std::uint64_t, BlockedJob> blocked_;  // By AttachedJob::joined.
  std::set<std::string> reported_;
  os::BackgroundTask background_{"tactus-watchdog", [this] { look(); },
                                 "a callback that waits for ever for a reply gets no warning"};
};

}  // namespace tactus::detail
