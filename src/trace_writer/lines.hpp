#pragma once

// The text of a trace file, as docs/trace-format.md describes it. Each record begins with the
// comma and line end of the one before, so that the file needs no correction at its end.

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "dispatch/monitor.hpp"
#include "trace_writer/message_ring.hpp"

namespace tactus::detail::lines {

/// In real time it names the process, and gives `origin` by the machine's clocks.
std::string opening(bool virtual_time, TimePoint origin);
inline constexpr std::string_view closing = "\n]}\n";

std::string thread(std::uint32_t id, std::string_view name);
std::string pool(std::uint32_t id, const ThreadPool& pool);
std::string chain(std::uint32_t id, const ChainRecord& chain);
std::string callback(std::uint32_t id, const AttachedJob& job, std::uint64_t creation);
std::string dropped(std::uint32_t thread, std::uint64_t count);
std::string dropped_messages(std::uint64_t count);

/// What the records of all calls of a callback begin with.
std::string call_prefix(const CallbackInfo& callback);

struct Call {
  std::string_view prefix;
  std::uint32_t thread;
  const TraceRecord& record;
  std::span<const TraceRecord> passes;
};
/// Times count from `origin`.
void append(std::string& text, const Call& call, TimePoint origin);
void append(std::string& text, const MessageRecord& message, TimePoint origin);

}  // namespace tactus::detail::lines
