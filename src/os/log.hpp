#pragma once

#include <cstdio>
#include <set>
#include <string>

#include "os/mutex.hpp"

namespace tactus::detail::os {

/// Writes one line to standard error, in one piece.
inline void warn(const std::string& message) {
  std::fputs(("tactus: warning: " + message + "\n").c_str(), stderr);
}

/// Warns only the first time that the process meets `subject`.
inline void warn_once(const std::string& subject, const std::string& message) {
  struct Warned {
    Mutex mutex;
    std::set<std::string> subjects;
  };
  const Guard guard(process_wide<Warned>().mutex);
  if (process_wide<Warned>().subjects.insert(subject).second) warn(message);
}

}  // namespace tactus::detail::os
