#pragma once

#include <cstdio>
#include <string>

namespace tactus::detail::os {

/// Writes one line to standard error, in one piece.
inline void warn(const std::string& message) {
  std::fputs(("tactus: warning: " + message + "\n").c_str(), stderr);
}

}  // namespace tactus::detail::os
