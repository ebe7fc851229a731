#pragma once

#include <stdexcept>
#include <string>

namespace tactus {

/// A file cannot be read or is not valid. `what()` is "FILE:LINE: cause", or "FILE: cause".
class FileError : public std::runtime_error {
public:
  /// `line` counts from 1; 0 means the file as a whole.
  FileError(const std::string& file, long line, const std::string& cause)
      : std::runtime_error(file + (line > 0 ? ":" + std::to_string(line) : "") + ": " + cause) {}
};

}  // namespace tactus
