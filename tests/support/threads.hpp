#pragma once

// What the kernel says about this process's threads.

#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <string>
#include <thread>
#include <vector>

#include "os/thread.hpp"
#include "support/waiting.hpp"

namespace tactus::test {

/// The first word after `key` in a file of /proc.
inline std::string proc_value(const std::string& path, const std::string& key) {
  std::ifstream file(path);
  std::string word;
  while (file >> word && word != key) {
  }
  return file >> word ? word : "";
}

inline std::string thread_status(int thread, const std::string& key) {
  return proc_value("/proc/self/task/" + std::to_string(thread) + "/status", key);
}

/// How often the thread has gone to sleep.
inline long sleeps_of(int thread) {
  return std::stol(thread_status(thread, "voluntary_ctxt_switches:"));
}

inline long sleeps_of(const std::vector<int>& threads) {
  long sleeps = 0;
  for (const int thread : threads) sleeps += sleeps_of(thread);
  return sleeps;
}

/// The ids of the threads whose names begin with `prefix`.
inline std::vector<int> threads_named(const std::string& prefix) {
  std::vector<int> threads;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/task")) {
    const int thread = std::stoi(entry.path().filename());
    if (thread_status(thread, "Name:").starts_with(prefix)) threads.push_back(thread);
  }
  return threads;
}

/// Waits until the threads have stayed in one sleep for a while, which one that spins or polls
/// often never does.
inline bool fall_asleep(const std::vector<int>& threads) {
  const auto are_asleep = [&] {
    return std::ranges::all_of(threads, [](int id) { return thread_status(id, "State:") == "S"; });
  };
  return !threads.empty() && eventually([&] {
    const long before = sleeps_of(threads);
    if (!are_asleep()) return false;
    std::this_thread::sleep_for(20ms);
    return are_asleep() && sleeps_of(threads) == before;
  });
}

inline bool falls_asleep(int thread) { return fall_asleep({thread}); }

/// Why this process may not use `policy`, if it may not.
inline detail::os::Refusal refusal_of(const ThreadPolicy& policy) {
  detail::os::Refusal refusal;
  std::thread([&] { refusal = detail::os::adopt(policy); }).join();
  return refusal;
}

}  // namespace tactus::test
