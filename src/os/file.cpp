#include "os/file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>
#include <utility>

namespace tactus::detail::os {

OutputFile::OutputFile(const std::string& path) : path_(path), written_(path) {
  struct stat old{};
  const bool exists = stat(path.c_str(), &old) == 0;
  is_ours_ = !exists || S_ISREG(old.st_mode);
  if (exists && is_ours_) {
    if (access(path.c_str(), W_OK) != 0) fail();
    path_ = std::filesystem::canonical(path);  // A symbolic link stays one.
    written_ = path_ + ".partial";
  }
  descriptor_ = open(written_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (descriptor_ < 0) fail();
  if (exists && is_ours_) fchmod(descriptor_, old.st_mode);
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) close(descriptor_);
}

void OutputFile::write(std::string_view text) {
  while (!text.empty()) {
    const ssize_t count = ::write(descriptor_, text.data(), text.size());
    if (count < 0 && errno != EINTR) fail();
    if (count > 0) text.remove_prefix(static_cast<std::size_t>(count));
  }
}

void OutputFile::complete() {
  const bool replaces = written_ != path_;
  if (replaces && fsync(descriptor_) != 0) fail();
  if (close(std::exchange(descriptor_, -1)) != 0) fail();
  if (replaces && std::rename(written_.c_str(), path_.c_str()) != 0) fail();
}

void OutputFile::discard() noexcept {
  if (is_ours_) unlink(written_.c_str());
}

void OutputFile::fail() const {
  throw std::system_error(errno, std::generic_category(), "cannot write " + path_);
}

void write_file(const std::string& path, std::string_view text) {
  OutputFile file(path);
  try {
    file.write(text);
    file.complete();
  } catch (...) {
    file.discard();
    throw;
  }
}

}  // namespace tactus::detail::os
