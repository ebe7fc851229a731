#pragma once

// What the kernel says about this process's threads.

#include <unistd.h>

#include <fstream>
#include <string>
#include <thread>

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

/// Waits until the thread has stayed in one sleep for a while, which one that spins or polls often
/// never does.
inline bool falls_asleep(int thread) {
  return eventually([&] {
    const long before = sleeps_of(thread);
    const bool was_asleep = thread_status(thread, "State:") == "S";
    std::this_thread::sleep_for(20ms);
    return was_asleep && thread_status(thread, "State:") == "S" && sleeps_of(thread) == before;
  });
}

/// Why this process may not use `policy`, if it may not.
inline detail::os::Refusal refusal_of(const ThreadPolicy& policy) {
  detail::os::Refusal refusal;
  std::thread([&] { refusal = detail::os::adopt(policy); }).join();
  return refusal;
}

}  // namespace tactus::test
