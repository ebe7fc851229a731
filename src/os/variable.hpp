#pragma once

#include <cstdlib>
#include <optional>
#include <string>

namespace tactus::detail::os {

/// An environment variable. One that is empty counts as not set.
inline std::optional<std::string> variable(const char* name) {
  const char* value = std::getenv(name);
  if (value == nullptr || *value == '\0') return {};
  return value;
}

/// No other thread may use the environment meanwhile.
inline void set_variable(const char* name, const std::string& value) {
  setenv(name, value.c_str(), 1);
}

}  // namespace tactus::detail::os
