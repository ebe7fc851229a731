#include "exec/robot_run.hpp"

#include <fmt/format.h>

#include <fstream>
#include <set>
#include <sstream>
#include <tactus/schedule_file.hpp>
#include <thread>

#include "config_file/writer.hpp"
#include "exec/variables.hpp"
#include "native/executor/environment.hpp"
#include "os/file.hpp"
#include "os/log.hpp"
#include "os/thread.hpp"
#include "os/variable.hpp"
#include "report/summary.hpp"
#include "stats/statistics_lines.hpp"
#include "trace_reader/directory.hpp"

namespace tactus::exec {
namespace {

namespace fs = std::filesystem;
using namespace detail;
using os::set_variable, os::variable;

// A refusal would otherwise end each process that meets it, with the robot half started.
void try_policies(const Schedule& schedule) {
  if (schedule.warn_on_refusal) return;
  os::Refusal refusal = schedule.lock_memory ? os::lock_memory() : std::nullopt;
  if (refusal) throw std::runtime_error(*refusal);
  for (const auto& pool : schedule.pools) {
    std::thread([&] { refusal = os::adopt(pool.second.os); }).join();
    if (refusal) throw std::runtime_error(fmt::format("pool '{}': {}", pool.first, *refusal));
  }
}

/// What each process has left in `folder`, in the order in which they began.
std::vector<std::string> texts_in(const fs::path& folder) {
  std::vector<std::string> texts;
  for (const fs::path& file : std::set<fs::path>(fs::directory_iterator(folder), {})) {
    if (file.has_extension()) continue;  // A replacement that was not completed.
    std::ostringstream text;
    text << std::ifstream(file).rdbuf();
    texts.push_back(text.str());
  }
  return texts;
}

}  // namespace

RobotRun::RobotRun(Options options) : options_(std::move(options)) {
  // With the second variable, an outer `tactus exec` has the schedule and reports on it.
  const auto inherited = variable(findings_variable) ? std::nullopt : variable("TACTUS_SCHEDULE");
  const std::string file = options_.schedule.empty() ? inherited.value_or("") : options_.schedule;
  if (!file.empty()) try_policies(matcher_.emplace(load_schedule(file)).schedule);
  preload_tactus();
  hook_python();
  if (!options_.trace.empty()) trace_prefix_ = trace_into(options_.trace);
  if (options_.statistics) set_variable(statistics_variable, make_folder("statistics"));
  if (!matcher_) return;
  set_variable(findings_variable, make_folder("findings"));
  // A copy, so that all processes follow what has been checked, whenever they start.
  const fs::path copy = folder_ / "schedule.yaml";
  os::write_file(copy, schedule_text(matcher_->schedule));
  set_variable("TACTUS_SCHEDULE", copy);
}

RobotRun::~RobotRun() {
  std::error_code ignored;
  if (!folder_.empty()) fs::remove_all(folder_, ignored);
}

fs::path RobotRun::make_folder(const char* name) {
  if (folder_.empty()) {
    std::string path = fs::absolute(variable("TMPDIR").value_or("/tmp")) / "tactus-exec-XXXXXX";
    if (mkdtemp(path.data()) == nullptr) {
      throw std::system_error(errno, std::generic_category(), "cannot make the folder " + path);
    }
    folder_ = path;
  }
  fs::create_directory(folder_ / name);
  return folder_ / name;
}

void RobotRun::report() {
  if (matcher_) {
    for (const std::string& text : texts_in(folder_ / "findings")) matcher_->add_findings(text);
    std::ranges::for_each(matcher_->take_unmatched(), os::warn);
  }
  if (options_.statistics) print_statistics();
}

void RobotRun::print_statistics() const {
  Statistics all;
  for (const std::string& text : texts_in(folder_ / "statistics")) add_lines(all, text);
  if (all.callbacks.empty()) return os::warn("there are no statistics: Tactus ran no executor");
  std::ranges::sort(all.callbacks, {}, [](const auto& row) { return to_string(row.callback); });
  std::erase_if(all.pools, [](const auto& row) { return row.calls == 0; });
  const std::vector<Chain> chains = matcher_ ? matcher_->schedule.chains : std::vector<Chain>();
  if (!chains.empty() && !options_.trace.empty()) measure_in_traces(all.chains);
  // Every executor has a row for every chain, and counts only the passes that stay within it.
  std::erase_if(all.chains, [](const auto& row) { return row.passes == 0; });
  std::fputs(to_string(all).c_str(), stderr);
  for (const Chain& chain : chains) {
    if (std::ranges::count(all.chains, chain.name, &ChainStatistics::name) != 0) continue;
    os::warn(fmt::format("chain '{}' had no pass{}", chain.name,
                         options_.trace.empty() ? " within one executor; add --trace to follow it "
                                                  "across executors and processes"
                                                : ""));
  }
}

void RobotRun::measure_in_traces(std::vector<ChainStatistics>& chains) const {
  try {
    chains = report::chain_statistics(recording::load_directory(options_.trace, trace_prefix_));
  } catch (const std::exception& error) {
    os::warn(std::string("chains count only their passes within one executor: ") + error.what());
  }
}

}  // namespace tactus::exec
