#pragma once

#include <fstream>
#include <sstream>
#include <string>

namespace tactus::recording {

/// A trace of the first release. Every later release must open it, so it never changes.
inline const std::string sample_path = TACTUS_SOURCE_DIR "/tests/trace_reader/version-1.json";

/// Its text, with each `from` replaced by `to`.
inline std::string sample(const std::string& from = {}, const std::string& to = {}) {
  std::ostringstream stream;
  stream << std::ifstream(sample_path).rdbuf();
  std::string text = stream.str();
  if (from.empty()) return text;
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

}  // namespace tactus::recording
