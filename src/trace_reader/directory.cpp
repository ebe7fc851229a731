#include "trace_reader/directory.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <optional>
#include <tactus/file_error.hpp>
#include <tuple>

#include "trace_reader/combine.hpp"

namespace tactus::recording {
namespace {

namespace fs = std::filesystem;

bool is_trace(const fs::directory_entry& entry) {
  if (std::error_code ignored; !entry.is_regular_file(ignored)) return false;
  const std::string ends = ends_of(entry.path());
  const std::string key = fmt::format("\"{}\"", version_key);
  const bool is_json = entry.path().extension() == ".json";
  // A process can be killed between making its file and writing to it.
  if (("{" + key).starts_with(ends)) return is_json;
  if (ends.find(key) == std::string::npos) return false;
  const std::size_t first = ends.find_first_not_of(" \t\r\n\xEF\xBB\xBF\xFF\xFE");
  return is_json || ends[first] == '{';
}

}  // namespace

std::vector<std::string> traces_in(const std::string& path, std::string_view prefix) {
  std::vector<std::string> files;
  try {
    for (const fs::directory_entry& entry : fs::directory_iterator(path)) {
      if (entry.path().filename().string().starts_with(prefix) && is_trace(entry)) {
        files.push_back(entry.path());
      }
    }
  } catch (const fs::filesystem_error& error) {
    throw FileError(path, 0, "cannot read: " + error.code().message());
  }
  std::ranges::sort(files);
  return files;
}

Recording load_directory(const std::string& path, std::string_view prefix) {
  std::vector<Recording> traces;
  std::vector<FileError> faults;
  std::map<std::tuple<std::string, std::int64_t, Duration>, std::string> files_by_process;
  for (const std::string& file : traces_in(path, prefix)) {
    try {
      Recording trace = load(file);
      if (const Process& it = trace.processes.front(); it.origin) {
        // A copy would count each call twice, and give each message two senders.
        const auto [first, is_new] =
            files_by_process.try_emplace({it.origin->boot, it.id, it.origin->steady}, file);
        if (!is_new) throw FileError(file, 0, "it is a copy of " + first->second);
      }
      traces.push_back(std::move(trace));
    } catch (const FileError& error) {
      faults.push_back(error);
    }
  }
  if (traces.empty() && !faults.empty()) throw FileError(faults.front());
  if (traces.empty()) {
    throw FileError(
        path, 0, "the directory has no trace; make some with 'tactus exec --trace DIR -- COMMAND'");
  }
  Recording whole = combine(std::move(traces), path);
  for (const FileError& fault : faults)
    whole.notes.push_back(fmt::format("left out {}", fault.what()));
  return whole;
}

Recording load_combined(const std::string& path) {
  if (std::error_code ignored; fs::is_directory(path, ignored)) return load_directory(path);
  std::vector<Recording> traces;
  traces.push_back(load(path));
  return combine(std::move(traces), path);
}

}  // namespace tactus::recording
