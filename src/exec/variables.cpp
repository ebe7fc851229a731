#include "exec/variables.hpp"

#include <dlfcn.h>
#include <fmt/chrono.h>
#include <fmt/format.h>
#include <unistd.h>

#include <filesystem>
#include <stdexcept>
#include <tactus/schedule_file.hpp>

#include "os/log.hpp"
#include "os/variable.hpp"
#include "trace_reader/directory.hpp"

namespace tactus::exec {
namespace {

namespace fs = std::filesystem;
using detail::os::set_variable, detail::os::variable;

constexpr const char* preload_library = "libtactus_preload.so";

void append_to(const char* name, const std::string& item) {
  const auto list = variable(name);
  set_variable(name, list ? *list + ":" + item : item);
}

fs::path folder_of_libraries() {
  Dl_info library{};
  dladdr(reinterpret_cast<const void*>(&load_schedule), &library);
  return fs::canonical(library.dli_fname).parent_path();
}

}  // namespace

void hook_python() {
  const std::string hook = folder_of_libraries() / "tactus/python";
  const std::string others = variable("PYTHONPATH").value_or("");
  if (!fs::exists(hook) || others.starts_with(hook)) return;
  set_variable("PYTHONPATH", others.empty() ? hook : hook + ":" + others);
}

void preload_tactus() {
  if (variable("LD_PRELOAD").value_or("").find(preload_library) != std::string::npos) return;
  const fs::path folder = folder_of_libraries();
  const std::string path = folder / preload_library;
  if (!fs::exists(path)) throw std::runtime_error("this installation lacks " + path);
  if (path.find(':') != std::string::npos) {
    throw std::runtime_error("cannot preload a library whose path has a colon: " + path);
  }
  // LD_PRELOAD is also split at spaces.
  const bool has_space = path.find(' ') != std::string::npos;
  if (has_space) append_to("LD_LIBRARY_PATH", folder);
  append_to("LD_PRELOAD", has_space ? preload_library : path);
  // A program built with AddressSanitizer would refuse to start after any preloaded library.
  append_to("ASAN_OPTIONS", "verify_asan_link_order=0");
}

std::string trace_into(const std::string& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (!error && access(folder.c_str(), W_OK | X_OK) != 0)
    error.assign(errno, std::generic_category());
  if (error) {
    throw std::invalid_argument(
        fmt::format("cannot write traces into {}: {}", folder, error.message()));
  }
  if (!recording::traces_in(folder).empty()) {
    detail::os::warn(folder + " has traces already, which a report will show with the new ones");
  }
  std::string pattern;
  for (const char letter : fs::canonical(folder).string()) {
    pattern.append(letter == '%' ? 2 : 1, letter);
  }
  // With the time, since a process of an earlier run may have had the same id.
  std::string start = fmt::format("{:%Y%m%d-%H%M%S}-", fmt::localtime(std::time(nullptr)));
  set_variable("TACTUS_TRACE", pattern + "/" + start + "%n-%p.json");
  return start;
}

}  // namespace tactus::exec
