#include "native/executor/environment.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <set>
#include <tactus/schedule_file.hpp>
#include <tactus/trace.hpp>

#include "config_file/writer.hpp"
#include "os/file.hpp"
#include "os/log.hpp"
#include "os/variable.hpp"

namespace tactus::detail {
namespace {

using os::variable;

/// Writes the callbacks of all executors to one file, soon after each that is new.
class TemplateWriter {
public:
  TemplateWriter(std::string path, Schedule schedule)
      : path_(std::move(path)), schedule_(std::move(schedule)) {
    write();  // A bad path is an error at the start.
  }

  void note(const CallbackInfo& callback) {
    const os::Guard guard(mutex_);
    if (!known_.insert(to_string(callback)).second) return;
    callbacks_.push_back(callback);
    is_stale_ = true;
    background_.request(os::now() + std::chrono::milliseconds(500));
  }

  void write_or_warn() noexcept {
    try {
      write();
    } catch (const std::exception& error) {
      os::warn(error.what());
    }
  }

private:
  void write() {
    const std::lock_guard one_at_a_time(writing_);
    os::Lock lock(mutex_);
    if (!std::exchange(is_stale_, false)) return;
    const std::vector<CallbackInfo> callbacks = callbacks_;
    lock.unlock();
    os::write_file(path_, template_text(schedule_, callbacks));
  }

  const std::string path_;
  const Schedule schedule_;
  std::mutex writing_;
  os::Mutex mutex_;
  bool is_stale_ = true;
  std::set<std::string> known_;
  std::vector<CallbackInfo> callbacks_;
  os::BackgroundTask background_{"tactus-template", [this] { write_or_warn(); },
                                 "the schedule template is written only at the end"};
};

/// What a process's executors share, since a selector or a template is about all of them.
struct Shared {
  std::mutex mutex;
  std::string schedule_path;
  std::shared_ptr<AppliedSchedule> schedule;
  std::unique_ptr<TemplateWriter> template_writer;
  std::unique_ptr<ProcessStatistics> statistics;
  bool has_started_trace = false;
  const pid_t process = getpid();
};

// A process id alone can come back within one run.
std::string own_file_in(const std::optional<std::string>& folder) {
  if (!folder) return {};
  return fmt::format("{}/{}-{}", *folder, os::now().time_since_epoch().count(), getpid());
}

// `%%` stands for `%`, so that any folder can be named.
std::string expand(std::string_view pattern) {
  std::string path;
  for (; !pattern.empty(); pattern.remove_prefix(1)) {
    const std::string_view mark = pattern.substr(0, 2);
    if (mark != "%p" && mark != "%n" && mark != "%%") {
      path += pattern.front();
      continue;
    }
    path += mark == "%p"   ? std::to_string(getpid())
            : mark == "%n" ? program_invocation_short_name
                           : "%";
    pattern.remove_prefix(1);
  }
  return path;
}

void start_trace_in(const std::string& pattern) {
  try {
    start_trace(expand(pattern));
  } catch (const std::logic_error&) {
    os::warn("TACTUS_TRACE has no effect, since the program has started a trace of its own");
  }
}

Shared& shared();

void at_exit() {
  Shared& all = shared();
  if (all.process != getpid()) return;  // A forked child has neither the threads nor the files.
  const std::lock_guard guard(all.mutex);
  if (all.statistics != nullptr) all.statistics->report_at_exit();
  if (all.template_writer != nullptr) all.template_writer->write_or_warn();
  // The schedule has yet to report, if the program was short.
  if (const auto schedule = std::exchange(all.schedule, nullptr)) schedule->report();
}

Shared& shared() {
  static auto* const instance = [] {
    std::atexit(at_exit);
    return new Shared;  // Executors may be destroyed after any static.
  }();
  return *instance;
}

}  // namespace

Environment::Environment(Scheduler& scheduler) : scheduler_(scheduler) {
  Shared& all = shared();
  const std::lock_guard guard(all.mutex);
  if (const auto path = variable("TACTUS_SCHEDULE")) {
    if (all.schedule == nullptr || all.schedule_path != *path) {
      all.schedule = std::make_shared<AppliedSchedule>(load_schedule(*path),
                                                       own_file_in(variable(findings_variable)));
      all.schedule_path = *path;
    }
    scheduler.apply_schedule(all.schedule);
  }
  if (const auto path = variable("TACTUS_SCHEDULE_TEMPLATE")) {
    if (all.template_writer == nullptr) {
      all.template_writer =
          std::make_unique<TemplateWriter>(*path, scheduler.job_table.schedule()->matcher.schedule);
    }
    scheduler.job_table.on_attach = [&writer = *all.template_writer](const CallbackInfo& callback) {
      writer.note(callback);
    };
  }
  if (const auto path = variable("TACTUS_TRACE"); path && !all.has_started_trace) {
    start_trace_in(*path);
    all.has_started_trace = true;
  }
  traceable_.emplace(scheduler.job_table);
  const auto folder = variable(statistics_variable);
  if (folder || variable("TACTUS_STATISTICS").value_or("0") != "0") {
    if (all.statistics == nullptr) {
      all.statistics = std::make_unique<ProcessStatistics>(own_file_in(folder));
    }
    all.statistics->add(scheduler);
    statistics_ = all.statistics.get();
  }
}

Environment::~Environment() {
  if (statistics_ != nullptr) statistics_->remove(scheduler_);
}

}  // namespace tactus::detail
