#include "workload/run.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <unistd.h>

#include <tactus/context.hpp>

#include "cli/commands.hpp"
#include "cli/flags.hpp"
#include "cli/output.hpp"
#include "config_file/quantity.hpp"
#include "config_file/reader.hpp"
#include "os/log.hpp"
#include "workload/load.hpp"
#include "workload/plugin.hpp"

namespace tactus::cli {
namespace {

using workload::Preset;

struct RunFlags {
  std::string file;
  std::string duration = "5s";
  std::string work_scale = "1";
  std::string executor;
  std::string schedule;
  bool json = false;
  bool ros = false;
  std::span<char* const> ros_arguments;
  workload::RunOptions options;
};

workload::RunOptions options_of(const RunFlags& flags) {
  workload::RunOptions options = flags.options;
  const std::map<std::string, Preset> presets{{"single", Preset::single},
                                              {"static", Preset::static_single},
                                              {"multi", Preset::multi},
                                              {"events", Preset::events}};
  if (!flags.executor.empty()) options.executor = presets.at(flags.executor);
  options.duration = parse_flag("--duration", flags.duration, detail::parse_duration);
  if (options.duration == Duration::zero()) {
    throw std::invalid_argument("--duration must be above zero");
  }
  options.work_scale = parse_flag("--work-scale", flags.work_scale, detail::parse_number);
  if (options.work_scale < 0 || options.work_scale > 1e6) {
    throw std::invalid_argument("--work-scale must be from 0 to 1000000");
  }
  for (const std::string& input : {flags.file, flags.schedule}) {
    refuse_overwriting(input, options.trace, "the trace would overwrite ");
  }
  if (!flags.schedule.empty()) {
    options.schedule = options.virtual_time ? detail::load_schedule_for_any_machine(flags.schedule)
                                            : load_schedule(flags.schedule);
  }
  return options;
}

// Loads the library behind --ros, and starts ROS.
std::unique_ptr<workload::Transport> ros_transport(const workload::System& system,
                                                   std::span<char* const> arguments) {
  // Never closed: the middleware's threads and statics last as long as the process.
  void* library = dlopen("libtactus_run_ros.so", RTLD_LAZY | RTLD_GLOBAL);
  void* entry = library != nullptr ? dlsym(library, "tactus_new_transport") : nullptr;
  if (entry == nullptr) {
    throw std::runtime_error(
        std::string("--ros needs a Tactus that was built with ROS 2, and a sourced set-up: ") +
        dlerror());
  }
  return std::unique_ptr<workload::Transport>(
      reinterpret_cast<decltype(&tactus_new_transport)>(entry)(system, arguments));
}

void run(const RunFlags& flags) {
  if (!flags.ros && !flags.ros_arguments.empty()) {
    throw std::invalid_argument("--ros-args needs --ros before it");
  }
  workload::System system = workload::load_system(flags.file);
  workload::RunOptions options = options_of(flags);
  if (isatty(STDERR_FILENO) != 0) {
    options.progress = [&](Duration done) {
      using Seconds = std::chrono::duration<double>;
      // The cursor goes back to the line's start, so that a warning overwrites the line.
      fmt::print(stderr, "\x1B[K{:.1f} of {} s; Ctrl-C ends the run\r", Seconds(done).count(),
                 Seconds(options.duration).count());
    };
  }
  unsetenv("TACTUS_SCHEDULE");  // It has been read, or --schedule goes before it.
  init();
  const auto transport = flags.ros ? ros_transport(system, flags.ros_arguments) : nullptr;
  options.transport = transport.get();
  if (!flags.ros) std::ranges::for_each(workload::loose_ends(system), detail::os::warn);
  const workload::Results results = workload::run(std::move(system), options);
  if (options.progress) std::fputs("\r\x1B[K", stderr);
  std::fputs((flags.json ? json_text(results) : tables_text(results)).c_str(), stdout);
}

}  // namespace

// CLI11 would take ROS's flags for ours.
std::vector<char*> cut_ros_arguments(std::vector<char*>& arguments) {
  if (arguments.size() < 2 || arguments[1] != std::string_view("run")) return {};
  std::vector<char*> for_ros;
  bool is_for_ros = false;
  for (char* const argument : std::exchange(arguments, {})) {
    if (argument == std::string_view("--ros-args")) is_for_ros = true;
    (is_for_ros ? for_ros : arguments).push_back(argument);
    if (argument == std::string_view("--")) is_for_ros = false;
  }
  return for_ros;
}

void add_run(CLI::App& app, std::span<char* const> ros_arguments) {
  const auto flags = std::make_shared<RunFlags>();
  flags->ros_arguments = ros_arguments;
  workload::RunOptions& options = flags->options;
  CLI::App& command = *app.add_subcommand("run", "Run a system, and measure it");
  command.footer(
      "With --ros, what is between --ros-args and -- or the end goes to ROS, as in\n"
      "--ros-args -r /points:=/front/points\n\n"
      "Example:\n  tactus run examples/systems/autoware.yaml --duration 10s \\\n"
      "    --schedule examples/systems/autoware.schedule.yaml");
  command.add_option("FILE", flags->file, "A system file, or an iRobot topology file")->required();
  command.add_option("--duration", flags->duration, "For how long timers run (5s)")
      ->option_text("TIME");
  add_executor_flags(command, flags->executor, options.threads, flags->schedule)
      ->envname("TACTUS_SCHEDULE");
  command.add_option("--work-scale", flags->work_scale, "Multiply all work by this (1)")
      ->option_text("X");
  command.add_flag("--virtual-time", options.virtual_time, "Simulate: quick, and alike every time");
  command.add_flag("--ros", flags->ros, "Join ROS 2; with --nodes, spread the run over processes")
      ->excludes("--virtual-time");
  command.add_option("--nodes", options.nodes, "Run only these nodes; * is a wildcard")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->option_text("PATTERN,...");
  command.add_option("--trace", options.trace, "Write a trace, for tactus report or Perfetto")
      ->option_text("FILE");
  add_json_flag(command, flags->json);
  command.callback([flags] { run(*flags); });
}

}  // namespace tactus::cli
