#include <cstdio>

#include "cli/commands.hpp"
#include "cli/flags.hpp"
#include "os/file.hpp"
#include "report/page.hpp"
#include "trace_reader/directory.hpp"

namespace tactus::cli {
namespace {

struct Options {
  std::vector<std::string> traces;
  std::string output;
};

void write_report(const Options& options) {
  std::vector<recording::Recording> recordings;
  for (const std::string& path : options.traces) {
    std::error_code ignored;
    const bool is_directory = std::filesystem::is_directory(path, ignored);
    for (const std::string& file : is_directory ? recording::traces_in(path) : std::vector{path}) {
      refuse_overwriting(file, options.output, "the page would overwrite the trace ");
    }
    for (const std::string& gap : gaps(recordings.emplace_back(recording::load_combined(path)))) {
      std::fprintf(stderr, "tactus: %s: %s\n", path.c_str(), gap.c_str());
    }
  }
  detail::os::write_file(options.output, report::page(recordings));
}

}  // namespace

void add_report(CLI::App& app, Status& /*status*/) {
  const auto options = std::make_shared<Options>();
  CLI::App& command = *app.add_subcommand("report", "Draw traces as one HTML page");
  command
      .add_option("TRACE", options->traces,
                  "A trace file, or a directory of them; a second one is shown beside it")
      ->required()
      ->expected(1, 2);
  command.add_option("-o,--output", options->output, "The page to write")
      ->required()
      ->type_name("PAGE.html");
  command.footer(
      "Example:\n  tactus report run/ -o run.html\n  tactus report before.json after.json -o "
      "report.html");
  command.callback([options] { write_report(*options); });
}

}  // namespace tactus::cli
