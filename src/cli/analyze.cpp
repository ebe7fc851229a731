#include <cstdio>
#include <tactus/context.hpp>
#include <thread>

#include "analysis/from_system.hpp"
#include "analysis/from_trace.hpp"
#include "analysis/priorities.hpp"
#include "analysis/reproduction.hpp"
#include "analysis/trace_schedule.hpp"
#include "analysis/trace_system.hpp"
#include "cli/commands.hpp"
#include "cli/flags.hpp"
#include "cli/output.hpp"
#include "config_file/document.hpp"
#include "config_file/quantity.hpp"
#include "config_file/reader.hpp"
#include "config_file/writer.hpp"
#include "os/file.hpp"
#include "os/log.hpp"
#include "trace_reader/directory.hpp"
#include "trace_reader/skip.hpp"
#include "workload/load.hpp"
#include "workload/system_writer.hpp"

namespace tactus::cli {
namespace {

using analysis::Model;

struct Flags {
  std::string file;
  std::string schedule;
  std::string executor;
  std::size_t threads = 0;
  bool json = false;
  std::size_t cores = 0;
  std::string skip;
  std::string write_schedule;
  std::string write_system;
};

// A program to analyse, as it is and under any other schedule.
struct Subject {
  Model model;
  Schedule schedule;  // With all that a search for priorities should keep or use.
  std::function<Model(const Schedule&)> model_under;
};

bool has_one_thread(const Flags& flags) {
  return !flags.executor.empty() && flags.executor != "multi";
}

analysis::Setting setting_of(const Flags& flags) {
  if (has_one_thread(flags) && flags.threads > 1) {
    throw std::invalid_argument("--executor " + flags.executor + " has one thread; use multi");
  }
  analysis::Setting setting{.threads = flags.threads};
  if (flags.cores > 0) setting.cores = static_cast<analysis::Ticks>(flags.cores);
  if (flags.executor.empty()) return setting;
  setting.order = flags.executor == "events" ? "fifo" : "round_robin";
  // As many as the executor would start on that machine.
  const std::size_t cores = flags.cores > 0 ? flags.cores : std::thread::hardware_concurrency();
  if (setting.threads == 0)
    setting.threads = has_one_thread(flags) ? 1 : std::max<std::size_t>(2, cores);
  return setting;
}

Schedule schedule_of(const Flags& flags) {
  if (flags.schedule.empty()) return {};
  Schedule schedule = detail::load_schedule_for_any_machine(flags.schedule);
  if (has_one_thread(flags)) detail::refuse_second_thread(schedule, "single-threaded executor");
  return schedule;
}

Subject system_subject(const Flags& flags) {
  const workload::System system = workload::load_system(flags.file);
  Subject subject{
      {}, schedule_of(flags), [system, setting = setting_of(flags)](const Schedule& schedule) {
        return analysis::model_of(system, schedule, setting);
      }};
  subject.model = subject.model_under(subject.schedule);
  for (const workload::MeasuredChain& chain : system.chains) {
    if (chain.deadline != forever &&
        std::ranges::count(subject.schedule.chains, chain.name, &Chain::name) == 0) {
      subject.schedule.chains.push_back({chain.name, chain.path});
    }
  }
  return subject;
}

Subject trace_subject(const analysis::Observation& seen, const Flags& flags) {
  const analysis::Setting setting = setting_of(flags);
  Subject subject{{}, schedule_of(flags), [&seen, setting](const Schedule& schedule) {
                    return analysis::model_of(seen, schedule, setting);
                  }};
  const bool other_executor = !flags.executor.empty() || flags.threads > 0;
  if (flags.schedule.empty() && (other_executor || !flags.write_schedule.empty())) {
    subject.schedule = analysis::schedule_of(seen.trace);
    PoolOptions& pool = subject.schedule.pools[detail::default_pool];
    if (other_executor) pool.threads = 0;
    if (!flags.executor.empty()) pool.order = nullptr;
  }
  const bool as_recorded = flags.schedule.empty() && !other_executor;
  subject.model =
      as_recorded ? analysis::model_of(seen, setting.cores) : subject.model_under(subject.schedule);
  return subject;
}

void say(const std::string& message) { std::fprintf(stderr, "tactus: %s\n", message.c_str()); }

void refuse_to_overwrite_inputs(const Flags& flags, bool is_directory) {
  namespace fs = std::filesystem;
  for (const std::string& file :
       is_directory ? recording::traces_in(flags.file) : std::vector{flags.file}) {
    refuse_overwriting(file, flags.write_schedule, "the schedule would overwrite ");
    refuse_overwriting(file, flags.write_system, "the system would overwrite ");
  }
  refuse_overwriting(flags.schedule, flags.write_system, "the system would overwrite ");
  if (flags.write_system.empty() || flags.write_schedule.empty()) return;
  if (fs::weakly_canonical(fs::absolute(flags.write_system)) ==
      fs::weakly_canonical(fs::absolute(flags.write_schedule))) {
    throw std::invalid_argument("--write-system and --write-schedule need a file each");
  }
}

void compare_with_simulation(const analysis::Observation& seen, workload::System system) {
  // They are meant for the robot's executors, and the trace that one names may be the input.
  for (const char* variable :
       {"TACTUS_SCHEDULE", "TACTUS_SCHEDULE_TEMPLATE", "TACTUS_STATISTICS", "TACTUS_TRACE"}) {
    unsetenv(variable);
  }
  init();
  try {
    for (const analysis::Reproduction& chain : analysis::reproduce(seen, std::move(system))) {
      chain.is_close() ? say(chain.text()) : detail::os::warn(chain.text());
    }
  } catch (const std::exception& error) {
    detail::os::warn(std::string("cannot compare the written system with the trace: ") +
                     error.what());
  }
}

void write_system(const analysis::Observation& seen, const std::string& file) {
  std::vector<std::string> warnings;
  const std::string text =
      "# What a trace showed. Work and transport are means, so this file is for simulation:\n"
      "# take bounds from the trace itself.\n" +
      workload::system_text(analysis::system_of(seen, warnings));
  workload::System system;
  try {
    system = workload::read_system(detail::parse_document(text, file));
  } catch (const FileError& error) {
    throw FileError(seen.trace.file, 0,
                    std::string("a system file cannot hold what it shows: ") + error.what());
  }
  detail::os::write_file(file, text);
  std::ranges::for_each(warnings, say);
  say("wrote " + file);
  compare_with_simulation(seen, std::move(system));
}

// A trace lacks some of what a schedule needs, such as the runtime of a reservation.
void write_schedule(const Schedule& schedule, const std::string& file) {
  const std::string text = detail::schedule_text(schedule);
  try {
    detail::read_schedule(detail::parse_document(text, file), false);
  } catch (const FileError& error) {
    throw std::invalid_argument(std::string("the schedule would not be valid (") + error.what() +
                                "); give --schedule with one to start from");
  }
  detail::os::write_file(file, text);
}

Status print_bounds(Subject subject, const Flags& flags) {
  for (const std::string& warning : subject.model.warnings) say(warning);
  bool is_done = true;
  if (!flags.write_schedule.empty()) {
    const auto found = analysis::find_priorities(subject.schedule, subject.model_under);
    is_done = found.has_value();
    if (found) {
      write_schedule(*found, flags.write_schedule);
      subject.model = subject.model_under(*found);
    }
    say(found ? "wrote " + flags.write_schedule + "; these results are for that schedule"
              : "found no priorities that meet every deadline, and wrote nothing");
  }
  const analysis::Analysis result = analysis::analyse(subject.model);
  const std::string text =
      flags.json ? json_text(subject.model, result) : tables_text(subject.model, result);
  std::fwrite(text.data(), 1, text.size(), stdout);
  return is_done && result.meets_deadlines() ? Status::done : Status::failed;
}

recording::Recording trace_of(const Flags& flags) {
  if (flags.skip.empty()) return recording::load_combined(flags.file);
  const Duration skip = parse_flag("--skip", flags.skip, detail::parse_duration);
  recording::Recording trace = recording::load_combined(flags.file);
  recording::skip_until(skip, trace);
  if (std::ranges::all_of(trace.threads, [](const auto& it) { return it.calls.empty(); })) {
    throw FileError(flags.file, 0, "no call is left after --skip " + flags.skip);
  }
  return trace;
}

Status analyze(const Flags& flags) {
  std::error_code ignored;
  const bool is_directory = std::filesystem::is_directory(flags.file, ignored);
  refuse_to_overwrite_inputs(flags, is_directory);
  if (!is_directory && !recording::looks_like_trace(flags.file)) {
    Subject subject = system_subject(flags);
    if (flags.write_system.empty() && flags.skip.empty())
      return print_bounds(std::move(subject), flags);
    throw FileError(flags.file, 0,
                    std::string(flags.skip.empty() ? "--write-system" : "--skip") +
                        " needs a trace, and this is a system");
  }
  const recording::Recording trace = trace_of(flags);
  const analysis::Observation seen(trace);
  Subject subject = trace_subject(seen, flags);
  if (!flags.write_system.empty()) write_system(seen, flags.write_system);
  return print_bounds(std::move(subject), flags);
}

}  // namespace

void add_analyze(CLI::App& app, Status& status) {
  const auto flags = std::make_shared<Flags>();
  CLI::App& command = *app.add_subcommand("analyze", "Bound response times and chain latencies");
  command.footer(
      "Example:\n  tactus analyze examples/systems/autoware.yaml \\\n"
      "    --schedule examples/systems/autoware.schedule.yaml --cores 2\n"
      "  tactus analyze run/ --skip 5s --write-system robot.yaml");
  command
      .add_option("FILE", flags->file,
                  "A system or topology file, a trace, or a directory of traces")
      ->required();
  add_executor_flags(command, flags->executor, flags->threads, flags->schedule);
  command.add_option("--cores", flags->cores, "Cores that all threads share (one for each thread)")
      ->check(CLI::Range(std::size_t{1}, detail::most_threads))
      ->option_text("N");
  command.add_option("--skip", flags->skip, "Leave out the beginning of a trace, such as start-up")
      ->option_text("TIME");
  command
      .add_option("--write-system", flags->write_system,
                  "Write what a trace shows as a system file, for tactus run")
      ->option_text("FILE");
  command
      .add_option("--write-schedule", flags->write_schedule,
                  "Look for priorities that meet every deadline, and write them")
      ->option_text("FILE");
  add_json_flag(command, flags->json);
  command.callback([flags, &status] { status = analyze(*flags); });
}

}  // namespace tactus::cli
