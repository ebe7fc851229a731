#pragma once

// A trace file in memory. Ids have become indexes, and every index is valid.

#include <cstdint>
#include <string>
#include <tactus/callback.hpp>
#include <vector>

namespace tactus::recording {

using Index = std::uint32_t;
inline constexpr Index none = ~Index{0};
/// No time in a recording is further from zero, so sums of a few cannot overflow.
inline constexpr Duration longest_time{1'000'000'000'000'000'000};

/// Times count from the start of the trace.
struct Call {
  Duration release{};  ///< Never after `start`.
  Duration start{};
  Duration end{};
  Index callback = 0;
  Index cause = none;  ///< The callback whose call brought the event about.
};

struct Thread {
  std::string name{};
  std::vector<Call> calls{};  ///< By their start.
  std::uint64_t dropped = 0;
};

struct Pool {
  std::string name{};
  std::string order{};
  std::size_t threads = 0;
  std::string policy{};
  int os_priority = 0;
  std::vector<int> cpus{};
};

/// A call that carried a pass along a chain.
struct Step {
  Call call{};
  Index stage = 0;
  Duration origin{};  ///< The release of the pass's first call.
};

struct Chain {
  std::string name{};
  Index stages = 0;
  int priority = 0;
  Duration deadline = forever;
  std::vector<Step> steps{};
};

struct Callback {
  struct Link {
    Index chain;
    Index stage;
  };
  CallbackInfo info{};
  std::uint64_t depth = 1;
  std::uint64_t creation = 0;
  Index pool = none;  ///< `none` if the trace does not describe the callback.
  std::uint64_t group = 0;
  bool exclusive = false;
  int priority = 0;
  int stage = 0;
  Duration deadline = forever;
  std::vector<Link> links{};
};

struct Recording {
  std::string file{};
  bool virtual_time = false;
  bool cut_short = false;
  bool superseded = false;  ///< A later run has left FILE.partial.
  std::vector<Thread> threads{};
  std::vector<Pool> pools{};
  std::vector<Chain> chains{};
  std::vector<Callback> callbacks{};
};

/// Reads a trace file, also one that was cut short. Throws FileError.
Recording load(const std::string& path);
/// The same for a file's bytes; `file` names it in messages.
Recording parse(std::string bytes, const std::string& file);

/// Whether the file has a trace's marks near one of its ends, where JSON tools may move them.
bool looks_like_trace(const std::string& path);

/// What the recording lacks, in a sentence each.
std::vector<std::string> gaps(const Recording& recording);

}  // namespace tactus::recording
