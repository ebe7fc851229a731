#pragma once

#include <CLI/CLI.hpp>
#include <span>
#include <vector>

namespace tactus::cli {

enum class Status { done = 0, failed = 1, bad_input = 2 };

// Each adds its subcommand to `app`. The subcommand's callback sets `status` or throws:
// FileError and std::invalid_argument mean bad input, all else a failure.
void add_run(CLI::App& app, std::span<char* const> ros_arguments);
void add_analyze(CLI::App& app, Status& status);
void add_report(CLI::App& app, Status& status);
/// Its callback ends the process as `to_run` has ended, unless it throws.
void add_exec(CLI::App& app, std::span<char* const> to_run);

/// For `tactus exec`: takes the command that it is to run off the end of the program's `arguments`.
std::span<char* const> cut_command(std::span<char* const>& arguments);
/// For `tactus run`: takes each `--ros-args ... [--]` out of the program's `arguments`.
std::vector<char*> cut_ros_arguments(std::vector<char*>& arguments);

}  // namespace tactus::cli
