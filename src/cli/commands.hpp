#pragma once

#include <CLI/CLI.hpp>

namespace tactus::cli {

enum class Status { done = 0, failed = 1, bad_input = 2 };

// Each adds its subcommand to `app`. The subcommand's callback sets `status` or throws:
// FileError and std::invalid_argument mean bad input, all else a failure.
void add_run(CLI::App& app, Status& status);
void add_analyze(CLI::App& app, Status& status);
void add_report(CLI::App& app, Status& status);

}  // namespace tactus::cli
