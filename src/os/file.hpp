#pragma once

#include <string>
#include <string_view>

namespace tactus::detail::os {

/// A file that replaces an existing one only when it is complete. Until then it is PATH.partial,
/// or PATH itself if there was none, so that a crash leaves what was written so far.
/// Throws std::system_error, which names the path.
class OutputFile {
public:
  explicit OutputFile(const std::string& path);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  /// Hands `text` to the kernel before it returns.
  void write(std::string_view text);
  void complete();
  /// Removes what was written.
  void discard() noexcept;

private:
  [[noreturn]] void fail() const;

  std::string path_;
  std::string written_;
  bool is_ours_ = true;  // False for a device or pipe.
  int descriptor_ = -1;
};

/// Writes all of `text` or, if that fails, leaves `path` as it was.
void write_file(const std::string& path, std::string_view text);

}  // namespace tactus::detail::os
