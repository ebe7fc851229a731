#pragma once

// A trace file in memory, or several that `combine` has made one.
// Ids have become indexes, and every index is valid.

#include <cstdint>
#include <optional>
#include <string>
#include <tactus/callback.hpp>
#include <vector>

namespace tactus::recording {

using Index = std::uint32_t;
inline constexpr Index none = ~Index{0};
/// No time in a recording is further from zero, so sums of a few cannot overflow.
inline constexpr Duration longest_time{1'000'000'000'000'000'000};

struct Process {
  /// When its trace began, by the clocks of its machine.
  struct Origin {
    std::string boot;  ///< Processes with the same one share the steady clock.
    Duration steady{};
    Duration system{};
  };
  std::string name{};
  std::int64_t id = 0;
  std::optional<Origin> origin{};  ///< Absent in virtual time, and from the first release's traces.
  Duration start{};                ///< When its trace began, in the recording's time.
};

/// Where a call is in `Recording::threads`.
struct CallIndex {
  Index thread = none;
  Index call = 0;

  explicit operator bool() const { return thread != none; }
  auto operator<=>(const CallIndex&) const = default;
};

/// Times count from the start of the trace.
struct Call {
  Duration release{};  ///< Never after `start`.
  Duration start{};
  Duration end{};
  Index callback = 0;
  Index cause = none;  ///< The callback whose call brought the event about.
  // Only `combine` sets these.
  CallIndex sender{};    ///< That call, if the traces tell which it was.
  Duration transport{};  ///< From the publishing of a message of the middleware to `release`.
};

/// A message of the middleware that a call took or published.
struct Message {
  Index callback = 0;
  Duration call_start{};
  std::string publisher{};
  Duration from{};  ///< Its source time, by the system clock, lies from here
  Duration to{};    ///< to here.
};

struct Thread {
  std::string name{};
  std::vector<Call> calls{};  ///< By their start.
  std::uint64_t dropped = 0;
  Index process = 0;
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
  Duration origin{};    ///< The release of the pass's first call.
  Index before = none;  ///< In a chain that `is_linked`: the step that this one continues.
};

struct Chain {
  std::string name{};
  Index stages = 0;
  int priority = 0;
  Duration deadline = forever;
  std::vector<Step> steps{};
  bool is_linked = false;  ///< Its steps come from the senders of calls, and not from an executor.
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
  Index process = 0;
  std::size_t unlinked =
      0;  ///< How many of its calls had a message or a cause, but no known sender.
};

struct Recording {
  [[nodiscard]] const Call& operator[](CallIndex at) const {
    return threads[at.thread].calls[at.call];
  }
  Call& operator[](CallIndex at) { return threads[at.thread].calls[at.call]; }

  std::string file{};
  bool virtual_time = false;
  bool cut_short = false;
  bool superseded = false;  ///< A later run has left FILE.partial.
  Duration skipped{};       ///< By `skip_until`.
  std::uint64_t dropped_messages = 0;
  std::vector<std::string> notes{};  ///< About the files of a directory.
  std::vector<Process> processes{};
  std::vector<Thread> threads{};
  std::vector<Pool> pools{};
  std::vector<Chain> chains{};
  std::vector<Callback> callbacks{};
  std::vector<Message> taken{};
  std::vector<Message> published{};
};

/// Reads a trace file, also one that was cut short. Throws FileError.
Recording load(const std::string& path);
/// The same for a file's bytes; `file` names it in messages.
Recording parse(std::string bytes, const std::string& file);

/// Whether the file has a trace's marks near one of its ends, where JSON tools may move them.
bool looks_like_trace(const std::string& path);

/// The first and the last bytes of a regular file, without zeros, which makes ASCII of UTF-16.
std::string ends_of(const std::string& path);
inline constexpr std::string_view version_key = "tactus_trace_version";

/// The calls of each callback, by their start.
std::vector<std::vector<CallIndex>> calls_by_callback(const Recording& recording);

/// What the recording lacks, in a sentence each.
std::vector<std::string> gaps(const Recording& recording);

}  // namespace tactus::recording
