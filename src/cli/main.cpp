#include <csignal>
#include <cstdio>
#include <tactus/file_error.hpp>

#include "cli/commands.hpp"

namespace {

using tactus::cli::Status;

Status print_error(const std::exception& error, Status status) {
  std::fprintf(stderr, "tactus: %s\n", error.what());
  return status;
}

Status run(std::span<char* const> arguments) {
  const auto to_run = tactus::cli::cut_command(arguments);
  std::vector<char*> own(arguments.begin(), arguments.end());
  const auto for_ros = tactus::cli::cut_ros_arguments(own);
  // A write beyond the limit then fails like any other. A command must not inherit that.
  if (to_run.empty()) std::signal(SIGXFSZ, SIG_IGN);
  CLI::App app("Runs, simulates, analyses and draws graphs of real-time callbacks.", "tactus");
  app.set_version_flag("--version", "tactus " TACTUS_VERSION);
  app.footer("Example:\n  tactus run examples/systems/autoware.yaml --duration 5s");
  app.require_subcommand(1);
  Status status = Status::done;
  tactus::cli::add_exec(app, to_run);
  tactus::cli::add_run(app, for_ros);
  tactus::cli::add_analyze(app, status);
  tactus::cli::add_report(app, status);
  try {
    app.parse(static_cast<int>(own.size()), own.data());
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() != 0 && app.get_subcommands().empty()) {
      std::fputs(("tactus: name one of the subcommands\n\n" + app.help()).c_str(), stderr);
      return Status::bad_input;
    }
    return app.exit(error) == 0 ? Status::done : Status::bad_input;
  }
  if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
    throw std::runtime_error("cannot write to standard output");
  }
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return static_cast<int>(run({argv, argv + argc}));
  } catch (const tactus::FileError& error) {
    return static_cast<int>(print_error(error, Status::bad_input));
  } catch (const std::invalid_argument& error) {
    return static_cast<int>(print_error(error, Status::bad_input));
  } catch (const std::bad_alloc&) {
    std::fputs("tactus: out of memory; use fewer callbacks, or smaller depths and sizes\n", stderr);
    return static_cast<int>(Status::failed);
  } catch (const std::exception& error) {
    return static_cast<int>(print_error(error, Status::failed));
  }
}
