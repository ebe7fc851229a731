#pragma once

// What several commands do with their flags.

#include <CLI/CLI.hpp>
#include <filesystem>

#include "config/schedule.hpp"

namespace tactus::cli {

/// Adds --executor, --threads and --schedule. Returns the last, so that it can be given a default.
inline CLI::Option* add_executor_flags(CLI::App& command, std::string& executor,
                                       std::size_t& threads, std::string& schedule) {
  command.add_option("--executor", executor, "single, static, multi or events")
      ->transform(CLI::IsMember({"single", "static", "multi", "events"}, CLI::ignore_case))
      ->option_text("NAME");
  command.add_option("--threads", threads, "Workers (one; with multi, one for each core)")
      ->check(CLI::Range(std::size_t{1}, detail::most_threads))
      ->option_text("N");
  return command.add_option("--schedule", schedule, "Pools, priorities, deadlines and chains")
      ->option_text("FILE");
}

inline void add_json_flag(CLI::App& command, bool& json) {
  command.add_flag("--json", json, "Print one JSON object instead of tables");
}

/// Returns `parse(text)`, and puts the name of the flag before its error.
template <class Parse>
auto parse_flag(const char* flag, const std::string& text, Parse parse) {
  try {
    return parse(text);
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(std::string(flag) + ": " + error.what());
  }
}

/// Throws `message` and the input's path as std::invalid_argument, if the two are one file.
inline void refuse_overwriting(const std::string& input, const std::string& output,
                               const std::string& message) {
  if (std::error_code absent; std::filesystem::equivalent(input, output, absent)) {
    throw std::invalid_argument(message + input);
  }
}

}  // namespace tactus::cli
