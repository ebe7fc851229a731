#pragma once

// Which running callback keeps a job from starting. The watchdog asks this of rclcpp's requests and
// replies, and a blocking native call asks it of its server.

#include <optional>
#include <span>
#include <string>
#include <tactus/detail/source.hpp>

namespace tactus::detail {

/// A callback that holds a worker, and its group if that is exclusive.
struct RunningCallback {
  std::shared_ptr<const CallbackInfo> info;
  JobLocation location;
  std::uint64_t call_number = 0;  ///< Counts the calls of its worker.
};

struct Blocker {
  const CallbackInfo* callback = nullptr;
  bool holds_group = false;  ///< Otherwise it holds the last of the job's threads.
  std::size_t threads = 0;   ///< How many serve the job.
  std::uint64_t calls = 0;   ///< Changes whenever another call gets in the way.

  /// What the user can do about it. `entity` is "service" or "client".
  [[nodiscard]] std::string cure(const std::string& entity) const {
    const std::string thread = "use a MultiThreadedExecutor with a thread to spare";
    const std::string group = "give the " + entity + " a callback group of its own";
    return !holds_group ? thread : threads == 1 ? group + " and " + thread : group;
  }
};

/// The callback that holds the job's group or, if all the job's threads are taken, one of theirs.
inline std::optional<Blocker> find_blocker(const JobLocation& job,
                                           std::span<const RunningCallback> running) {
  if (job.pool == nullptr) return std::nullopt;
  Blocker last{.threads = job.threads};
  std::size_t threads_held = 0;
  for (const auto& [info, location, call_number] : running) {
    if (job.exclusive_group != nullptr && location.exclusive_group == job.exclusive_group) {
      return Blocker{info.get(), true, job.threads, call_number};
    }
    if (location.pool != job.pool) continue;
    ++threads_held;
    last.callback = info.get();
    last.calls += call_number;
  }
  return threads_held < job.threads ? std::nullopt : std::optional(last);
}

}  // namespace tactus::detail
