#include <cstdio>
#include <thread>

#include "analysis/from_system.hpp"
#include "analysis/from_trace.hpp"
#include "analysis/priorities.hpp"
#include "cli/commands.hpp"
#include "cli/flags.hpp"
#include "cli/output.hpp"
#include "config_file/reader.hpp"
#include "config_file/writer.hpp"
#include "os/file.hpp"
#include "workload/load.hpp"

namespace tactus::cli {
namespace {

using analysis::Model;

struct Flags {
  std::string file;
  std::string schedule;
  std::string executor;
  std::size_t threads = 0;
  bool json = false;
  std::string write_schedule;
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

analysis::Defaults defaults_of(const Flags& flags) {
  const std::size_t cores = std::max(1U, std::thread::hardware_concurrency());
  if (has_one_thread(flags) && flags.threads > 1) {
    throw std::invalid_argument("--executor " + flags.executor + " has one thread; use multi");
  }
  return {flags.executor == "events" ? "fifo" : "round_robin", flags.threads > 0 ? flags.threads
                                                               : flags.executor == "multi" ? cores
                                                                                           : 1};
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
      {}, schedule_of(flags), [system, defaults = defaults_of(flags)](const Schedule& schedule) {
        return analysis::model_of(system, schedule, defaults);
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

Subject trace_subject(const Flags& flags) {
  const auto trace = std::make_shared<recording::Recording>(recording::load(flags.file));
  Subject subject{
      {}, schedule_of(flags), [trace, defaults = defaults_of(flags)](const Schedule& schedule) {
        return analysis::model_of(*trace, schedule, defaults);
      }};
  const bool other_executor = !flags.executor.empty() || flags.threads > 0;
  if (flags.schedule.empty() && (other_executor || !flags.write_schedule.empty())) {
    subject.schedule = analysis::schedule_of(*trace);
    PoolOptions& pool = subject.schedule.pools[detail::default_pool];
    if (other_executor) pool.threads = 0;
    if (!flags.executor.empty()) pool.order = nullptr;
  }
  const bool as_recorded = flags.schedule.empty() && !other_executor;
  subject.model = as_recorded ? analysis::model_of(*trace) : subject.model_under(subject.schedule);
  return subject;
}

void say(const std::string& message) { std::fprintf(stderr, "tactus: %s\n", message.c_str()); }

Status analyze(const Flags& flags) {
  refuse_overwriting(flags.file, flags.write_schedule, "the schedule would overwrite ");
  Subject subject =
      recording::looks_like_trace(flags.file) ? trace_subject(flags) : system_subject(flags);
  for (const std::string& warning : subject.model.warnings) say(warning);
  bool is_done = true;
  if (!flags.write_schedule.empty()) {
    const auto found = analysis::find_priorities(subject.schedule, subject.model_under);
    is_done = found.has_value();
    if (found) {
      detail::os::write_file(flags.write_schedule, detail::schedule_text(*found));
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

}  // namespace

void add_analyze(CLI::App& app, Status& status) {
  const auto flags = std::make_shared<Flags>();
  CLI::App& command = *app.add_subcommand("analyze", "Bound response times and chain latencies");
  command.footer(
      "Example:\n  tactus analyze examples/systems/autoware.yaml \\\n"
      "    --schedule examples/systems/autoware.schedule.yaml");
  command.add_option("FILE", flags->file, "A system file, a topology file, or a trace")->required();
  add_executor_flags(command, flags->executor, flags->threads, flags->schedule);
  command
      .add_option("--write-schedule", flags->write_schedule,
                  "Look for priorities that meet every deadline, and write them")
      ->option_text("FILE");
  add_json_flag(command, flags->json);
  command.callback([flags, &status] { status = analyze(*flags); });
}

}  // namespace tactus::cli
