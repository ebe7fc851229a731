// Runs generated programs on rclcpp's executor and on Tactus's, and compares what they do.

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <fstream>
#include <sstream>

#include "generator.hpp"
#include "shrinker.hpp"
#include "worker.hpp"

namespace differential {
namespace {

using namespace std::chrono_literals;

struct Options {
  std::uint64_t seed = 1;
  std::size_t programs = 100;
  std::size_t steps = 40;
  std::vector<std::string> executors = {"single", "static", "multi", "events"};
  std::vector<std::string> without;
  std::string replay;
  double patience = 30;
  std::size_t failures = 1;
  bool no_shrink = false;
  bool print = false;
};

/// Each program that still fails costs this long. Tactus may take a second to find what no
/// listener announced.
constexpr std::chrono::milliseconds patience_while_shrinking = 1500ms;

void declare(CLI::App& app, Options& options) {
  app.option_defaults()->always_capture_default();
  const CLI::Range count(1, 1'000'000);
  const auto keyword = [](const std::string& word) {
    return is_keyword(word) ? "" : "'" + word + "' is no verb, option or executor of a program";
  };
  auto* replay = app.add_option("--replay", options.replay, "Run the program in this file")
                     ->check(CLI::ExistingFile);
  app.add_option("--seed", options.seed, "Of the first program; the next has the next")
      ->check(CLI::Range(0LL, 1LL << 62))
      ->excludes(replay);
  auto* programs =
      app.add_option("--programs", options.programs, "How many; with --replay, how many times")
          ->check(count);
  app.add_option("--steps", options.steps, "In each program")
      ->check(CLI::Range(1, 1000))
      ->excludes(replay);
  app.add_option("--executors", options.executors,
                 "What to compare; stock is the control, and stock-... is for tactus exec")
      ->delimiter(',')
      ->check(CLI::IsMember({"single", "static", "multi", "events", "stock", "stock-single",
                             "stock-static", "stock-multi"}));
  app.add_option("--without", options.without, "Generate no step with one of these words")
      ->delimiter(',')
      ->check(keyword)
      ->excludes(replay);
  app.add_option("--patience", options.patience, "Seconds to wait for a missing callback")
      ->check(CLI::Range(0.001, 3600.0));
  app.add_option("--failures", options.failures, "Stop after so many programs have failed")
      ->check(count);
  app.add_flag("--no-shrink", options.no_shrink, "Print a failing program as it is");
  app.add_flag("--print", options.print, "Print the programs, and run none");
  app.callback([&options, replay, programs] {
    if (*replay && !*programs) options.programs = 1;
  });
}

Program read_program(const std::string& path) {
  std::ifstream file(path);
  if (!file) throw std::invalid_argument(path + ": cannot be read");
  std::ostringstream text;
  text << file.rdbuf();
  try {
    Program program = parse(text.str());
    if (program.empty()) throw std::invalid_argument("has no steps");
    return program;
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(path + ": " + error.what());
  }
}

/// All but the program is printed as comments, so that the output can be given to --replay.
void comment(const std::string& text) {
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) fmt::print("# {}\n", line);
  std::fflush(stdout);
}

void shrink_and_print(Worker& worker, Trial trial, const std::string& difference) {
  const std::string failing_run = difference.substr(0, difference.find(','));
  const auto hasty = std::min(trial.patience, patience_while_shrinking);
  const Program whole = trial.program;
  trial.program = shrink(whole, [&](const Program& candidate) {
    return worker.run({candidate, trial.executor, hasty}).difference.starts_with(failing_run);
  });
  // A race may need several runs to show again.
  for (int run = 0; run < 20; ++run) {
    if (const Verdict verdict = worker.run(trial); !verdict.difference.empty()) {
      comment(fmt::format("Shrunk to {} steps; {}", trial.program.size(), verdict.difference));
      return fmt::print("{}", to_text(trial.program));
    }
  }
  comment("It fails too rarely to be shrunk.");
  fmt::print("{}", to_text(whole));
}

int run(const Options& options) {
  const std::chrono::milliseconds patience(static_cast<long>(options.patience * 1000));
  Worker worker;
  std::size_t programs = 0, steps = 0, taken = 0, values = 0, failures = 0;
  for (; programs < options.programs && failures < options.failures; ++programs) {
    const std::uint64_t seed = options.seed + programs;
    const bool generated = options.replay.empty();
    const std::string name = generated ? fmt::format("Seed {}", seed) : options.replay;
    const Program program =
        generated ? generate(seed, options.steps, options.without) : read_program(options.replay);
    if (options.print) {
      fmt::print("# {}\n{}", name, to_text(program));
      continue;
    }
    Verdict verdict;
    for (const std::string& executor : options.executors) {
      const Trial trial{program, executor, patience};
      verdict = worker.run(trial);
      if (verdict.difference.empty()) continue;
      ++failures;
      comment(fmt::format("{} fails {}", name, verdict.difference));
      options.no_shrink ? fmt::print("{}", to_text(program))
                        : shrink_and_print(worker, trial, verdict.difference);
      break;
    }
    steps += program.size();
    taken += verdict.steps_taken;
    values += verdict.values;
  }
  if (options.print) return 0;
  const std::string trouble = worker.finish(patience);
  if (!trouble.empty()) comment("After the last program, " + trouble);
  comment(fmt::format("{} programs, {} steps ({} taken), {} values compared, on {}: {} failed",
                      programs, steps, taken, values, fmt::join(options.executors, ", "),
                      failures));
  return failures == 0 && trouble.empty() ? 0 : 1;
}

}  // namespace
}  // namespace differential

int main(int argc, char** argv) {
  if (argc == 2 && std::string_view(argv[1]) == differential::worker_flag) {
    differential::serve_trials();
    return 0;
  }
  CLI::App app("Compares Tactus's drop-in executors with rclcpp's on generated programs.");
  differential::Options options;
  differential::declare(app, options);
  try {
    app.parse(argc, argv);
    return differential::run(options);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  } catch (const std::exception& error) {
    fmt::print(stderr, "tactus-differential: {}\n", error.what());
    return 2;
  }
}
