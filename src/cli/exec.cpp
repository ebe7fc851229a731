#include <cstdio>

#include "cli/commands.hpp"
#include "exec/command.hpp"
#include "exec/robot_run.hpp"

namespace tactus::cli {
namespace {

int run_robot(const exec::Options& options, exec::Command command) {
  exec::RobotRun run(options);
  if (!run.needs_report()) exec::become(command);
  const int status = exec::run_and_wait(command);
  try {
    run.report();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "tactus: %s\n", error.what());  // The status stays the command's.
  }
  return status;
}

}  // namespace

// CLI11 would take a command's own flags for ours, and split an argument such as "[1,2]".
std::span<char* const> cut_command(std::span<char* const>& arguments) {
  if (arguments.size() < 2 || arguments[1] != std::string_view("exec")) return {};
  for (std::size_t at = 2; at < arguments.size(); ++at) {
    const std::string_view argument = arguments[at];
    if (argument == "--schedule" || argument == "--trace") {
      ++at;
    } else if (argument == "--" || !argument.starts_with('-')) {
      return std::exchange(arguments, arguments.first(at)).subspan(argument == "--" ? at + 1 : at);
    }
  }
  return {};
}

void add_exec(CLI::App& app, std::span<char* const> to_run) {
  const auto options = std::make_shared<exec::Options>();
  CLI::App& command = *app.add_subcommand(
      "exec", "Run a command with Tactus in place of rclcpp's executors, in all its processes");
  const auto not_empty = [](const std::string& path) { return path.empty() ? "it is empty" : ""; };
  command.add_option("--schedule", options->schedule, "One schedule for all processes")
      ->check(not_empty)
      ->option_text("FILE");
  command.add_option("--trace", options->trace, "Write a trace of each process into this folder")
      ->check(not_empty)
      ->option_text("DIR");
  command.add_flag("--statistics", options->statistics, "Print one table at the end");
  command.footer(
      "The command follows the options. Example:\n"
      "  tactus exec --trace run/ -- ros2 launch my_robot robot.launch.py");
  command.callback([options, to_run] {
    if (to_run.empty()) {
      throw std::invalid_argument("exec needs a command, as in: tactus exec -- ros2 launch ...");
    }
    exec::end_as(run_robot(*options, to_run));
  });
}

}  // namespace tactus::cli
