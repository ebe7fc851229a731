#include "trace_reader/recording.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <system_error>
#include <tactus/file_error.hpp>

#include "config_file/encoding.hpp"
#include "trace_reader/builder.hpp"

namespace tactus::recording {
namespace {

constexpr double newest_version = 1;
constexpr std::size_t most_bytes = std::size_t{4} << 30U;
constexpr std::size_t block_size = 1U << 16U;

// Appends a block of `stream` to `bytes`.
void read_block(std::istream& stream, std::string& bytes) {
  const std::size_t size = bytes.size();
  bytes.resize(size + block_size);
  stream.read(bytes.data() + size, block_size);
  bytes.resize(size + static_cast<std::size_t>(stream.gcount()));
}

void check_version(const Fields& header, const std::string& file) {
  const auto version = header.number(version_key);
  if (!version) {
    throw FileError(file, 0,
                    fmt::format("not a Tactus trace, since it has no '{}'; make one with "
                                "'tactus run --trace FILE' or TACTUS_TRACE=FILE",
                                version_key));
  }
  if (*version != newest_version) {
    throw FileError(file, 0,
                    fmt::format("the trace has version {}, and this Tactus reads version {}{}",
                                *version, newest_version,
                                *version > newest_version ? "; open it with a newer Tactus" : ""));
  }
}

}  // namespace

Recording parse(std::string bytes, const std::string& file) {
  using namespace std::string_view_literals;
  // As it was written it is UTF-8, and a power cut may have left zeros at its end.
  if (!bytes.starts_with("{\"")) bytes = detail::decode(bytes, file);
  bytes.resize(bytes.find_last_not_of(" \t\r\n\0\x1A"sv) + 1);
  if (bytes.empty()) throw FileError(file, 0, "the file is empty");

  Builder builder;
  std::size_t records = 0;
  std::string fault;  // Held back, because a newer version explains it better.
  const Scan scanned = scan(bytes, [&](const Record& record) {
    ++records;
    try {
      if (fault.empty()) builder.add(record);
    } catch (const std::domain_error& error) {
      fault = fmt::format("record {} of 'traceEvents': {}", records, error.what());
    }
  });
  try {
    const bool is_damaged = !scanned.fault.empty();
    if (!is_damaged || records == 0) check_version(scanned.header, file);
    if (is_damaged) throw FileError(file, scanned.line, "not valid JSON: " + scanned.fault);
    if (!fault.empty()) throw FileError(file, 0, fault);
    Recording recording = std::move(builder).finish(scanned.header);
    recording.file = file;
    recording.cut_short = scanned.cut_short;
    return recording;
  } catch (const std::domain_error& error) {
    throw FileError(file, 0, error.what());
  }
}

Recording load(const std::string& path) {
  std::ifstream stream(path, std::ios::binary);
  std::string bytes;
  while (stream) {
    if (bytes.size() + block_size > most_bytes) {
      throw FileError(path, 0, fmt::format("a trace can be at most {} GiB", most_bytes >> 30U));
    }
    read_block(stream, bytes);
    if (bytes.starts_with(std::string(4, '\0'))) throw FileError(path, 0, "not a text file");
  }
  if (!stream.eof()) {
    throw FileError(path, 0, "cannot read: " + std::generic_category().message(errno));
  }
  Recording recording = parse(std::move(bytes), path);
  std::error_code absent;
  const auto partial_written = std::filesystem::last_write_time(path + ".partial", absent);
  recording.superseded =
      !absent && partial_written >= std::filesystem::last_write_time(path, absent);
  return recording;
}

bool looks_like_trace(const std::string& path) {
  const std::string ends = ends_of(path);
  return ends.find(fmt::format("\"{}\"", version_key)) != std::string::npos ||
         ends.find("\"traceEvents\"") != std::string::npos;
}

std::string ends_of(const std::string& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return {};  // A pipe reads only once.
  std::ifstream stream(path, std::ios::binary);
  std::string ends;
  read_block(stream, ends);
  read_block(stream.seekg(-static_cast<std::streamoff>(block_size), std::ios::end), ends);
  std::erase(ends, '\0');
  return ends;
}

std::vector<std::vector<CallIndex>> calls_by_callback(const Recording& recording) {
  std::vector<std::vector<CallIndex>> calls(recording.callbacks.size());
  for (Index thread = 0; thread < recording.threads.size(); ++thread) {
    for (Index call = 0; call < recording.threads[thread].calls.size(); ++call) {
      calls[recording[{thread, call}].callback].push_back({thread, call});
    }
  }
  for (std::vector<CallIndex>& each : calls) {
    std::ranges::sort(each, {},
                      [&](CallIndex call) { return std::pair(recording[call].start, call); });
  }
  return calls;
}

std::vector<std::string> gaps(const Recording& recording) {
  std::vector<std::string> sentences = recording.notes;
  if (recording.cut_short) sentences.emplace_back("the trace was cut short, so its end is missing");
  if (recording.superseded) {
    sentences.push_back(fmt::format("a later run has not finished, and its trace is in {}.partial",
                                    recording.file));
  }
  std::uint64_t dropped = 0;
  for (const Thread& thread : recording.threads) dropped += thread.dropped;
  if (dropped > 0) {
    sentences.push_back(
        fmt::format("{} calls are missing, because a trace ring was full", dropped));
  }
  if (recording.dropped_messages > 0) {
    sentences.push_back(fmt::format("{} messages are missing, because a trace ring was full",
                                    recording.dropped_messages));
  }
  return sentences;
}

}  // namespace tactus::recording
