#pragma once

// A message is bytes: a header, a mark for each chain that it is on, and the payload. All that is
// measured travels in it, so it makes no difference which process or middleware carries it.

#include <cstdint>
#include <cstring>
#include <span>
#include <tactus/time.hpp>

namespace tactus::workload {

using Bytes = std::span<const std::uint8_t>;

struct Header {
  TimePoint stamp;         ///< When it was sent.
  Duration period;         ///< Of the timer that caused it.
  std::uint64_t sequence;  ///< For each sender, from 0.
  std::uint32_t sender;    ///< Which of the topic's publishers.
  std::uint32_t marks;
};

/// How far a pass of a chain has come.
struct Mark {
  Duration::rep origin;  ///< When it began. Where branches have joined: the latest.
  std::uint64_t drops;   ///< Messages that were overwritten on the path, ahead of this one.
  std::uint32_t chain;
  std::uint32_t stage;
};

/// All zero if the bytes are too few for what they claim to hold.
inline Header header_of(Bytes message) {
  Header header{};
  if (message.size() < sizeof header) return header;
  std::memcpy(&header, message.data(), sizeof header);
  return header.marks <= (message.size() - sizeof header) / sizeof(Mark) ? header : Header{};
}

inline Mark mark_of(Bytes message, std::size_t index) {
  Mark mark;
  std::memcpy(&mark, &message[sizeof(Header) + index * sizeof mark], sizeof mark);
  return mark;
}

}  // namespace tactus::workload
