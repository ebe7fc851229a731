#include "native/executor/environment.hpp"

#include <unistd.h>

#include <cstdlib>
#include <set>
#include <tactus/schedule_file.hpp>
#include <tactus/trace.hpp>

#include "config_file/writer.hpp"
#include "os/file.hpp"

namespace tactus::detail {
namespace {

std::optional<std::string> variable(const char* name) {
  const char* value = std::getenv(name);
  if (value == nullptr || *value == '\0') return {};
  return value;
}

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
  std::set<const Scheduler*> counting;
  std::map<std::string, StatsSnapshot>
      figures;  // Of executors that have gone, by their first node.
  bool has_started_trace = false;
};

// `spin_some(node)` in a loop makes an executor each time, and one table is enough for them all.
void keep_figures(const Scheduler& scheduler, Shared& all) {
  const StatsSnapshot snapshot = scheduler.job_table.snapshot();
  if (!snapshot.callbacks.empty()) all.figures[snapshot.callbacks.front().info->node].add(snapshot);
}

void start_trace_in(std::string path) {
  if (const std::size_t mark = path.find("%p"); mark != std::string::npos) {
    path.replace(mark, 2, std::to_string(getpid()));
  }
  try {
    start_trace(path);
  } catch (const std::logic_error&) {
    os::warn("TACTUS_TRACE has no effect, since the program has started a trace of its own");
  }
}

Shared& shared();

void at_exit() {
  const std::lock_guard guard(shared().mutex);
  for (const Scheduler* scheduler : std::exchange(shared().counting, {})) {
    keep_figures(*scheduler, shared());
  }
  const char* gap = "";
  for (const auto& [node, snapshot] : shared().figures) {
    std::fputs((std::exchange(gap, "\n") + to_string(snapshot.summary())).c_str(), stderr);
  }
  if (shared().template_writer != nullptr) shared().template_writer->write_or_warn();
  shared().schedule = nullptr;  // It has yet to warn, if the program was short.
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
      all.schedule = std::make_shared<AppliedSchedule>(load_schedule(*path));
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
  if (variable("TACTUS_STATISTICS").value_or("0") != "0") {
    scheduler.job_table.start_counting();
    all.counting.insert(&scheduler);
  }
}

Environment::~Environment() {
  const std::lock_guard guard(shared().mutex);
  if (shared().counting.erase(&scheduler_) != 0) keep_figures(scheduler_, shared());
}

}  // namespace tactus::detail
