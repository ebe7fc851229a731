#include "native/executor/process_statistics.hpp"

#include <cstdio>

#include "os/clock.hpp"
#include "os/file.hpp"
#include "os/log.hpp"
#include "stats/statistics_lines.hpp"

namespace tactus::detail {

constexpr Duration write_interval = std::chrono::seconds(1);

ProcessStatistics::ProcessStatistics(std::string file)
    : file_(std::move(file)),
      writer_(
          "tactus-figures",
          [this] {
            write_file();
            writer_.request(os::now() + write_interval);
          },
          "a process that is killed leaves no statistics") {
  if (!file_.empty()) writer_.request(os::now() + write_interval);
}

void ProcessStatistics::add(Scheduler& scheduler) {
  scheduler.job_table.start_counting();
  const std::lock_guard guard(mutex_);
  counting_.insert(&scheduler);
}

void ProcessStatistics::remove(const Scheduler& scheduler) {
  const std::lock_guard guard(mutex_);
  if (counting_.erase(&scheduler) != 0) add_to(of_past_executors_, scheduler);
}

void ProcessStatistics::add_to(Figures& figures, const Scheduler& scheduler) {
  const StatsSnapshot snapshot = scheduler.job_table.snapshot();
  if (!snapshot.callbacks.empty()) figures[snapshot.callbacks.front().info->node].add(snapshot);
}

auto ProcessStatistics::all_figures() -> Figures {
  const std::lock_guard guard(mutex_);
  Figures figures = of_past_executors_;
  for (const Scheduler* scheduler : counting_) add_to(figures, *scheduler);
  return figures;
}

void ProcessStatistics::write_file() {
  std::string lines;
  for (const auto& [node, snapshot] : all_figures()) {
    Statistics statistics = snapshot.summary();
    for (PoolStatistics& pool : statistics.pools) pool.name += " of " + node;
    lines += to_lines(statistics);
  }
  try {
    os::write_file(file_, lines);
  } catch (const std::system_error& error) {
    os::warn_once(file_, error.what());
  }
}

void ProcessStatistics::report_at_exit() {
  writer_.stop();
  if (!file_.empty()) return write_file();
  const char* gap = "";
  for (const auto& [node, snapshot] : all_figures()) {
    std::fputs((std::exchange(gap, "\n") + to_string(snapshot.summary())).c_str(), stderr);
  }
}

}  // namespace tactus::detail
