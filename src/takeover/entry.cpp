// Whether the process's rclcpp can be taken over, which the preloaded library asks.

#include <dlfcn.h>
#include <fmt/format.h>
#include <link.h>
#include <rclcpp/version.h>

#include <filesystem>
#include <fstream>
#include <span>

#include "preload/functions.hpp"
#include "takeover/replacements.hpp"

namespace tactus_rclcpp::detail {
namespace {

namespace preload = tactus::preload;

// The library itself has no version. It lies in PREFIX/lib, or in a folder of that.
std::string version_of(const std::filesystem::path& library) {
  for (const char* prefix : {"..", "../.."}) {
    std::ifstream package(library.parent_path() / prefix / "share/rclcpp/package.xml");
    for (std::string tag, text; std::getline(package, tag, '>');) {
      if (tag.ends_with("<version") && std::getline(package, text, '<')) return text;
    }
  }
  return {};
}

// With -Bsymbolic, rclcpp's calls of its own functions would pass us by, and an executor would be
// half ours. Its virtual tables then have those functions' addresses, and not the preloaded ones.
bool is_bound_to_itself(void* own_function) {
  const void* table = dlsym(RTLD_DEFAULT, "_ZTVN6rclcpp9executors22SingleThreadedExecutorE");
  Dl_info info{};
  ElfW(Sym)* symbol = nullptr;
  if (dladdr1(table, &info, reinterpret_cast<void**>(&symbol), RTLD_DL_SYMENT) == 0) return true;
  const std::span entries(static_cast<void* const*>(table), symbol->st_size / sizeof(void*));
  return std::ranges::find(entries, own_function) != entries.end();
}

std::string refusal_of(const preload::Functions& functions) {
  Dl_info library{};
  if (dladdr(functions[preload::add_node], &library) == 0) return "its rclcpp is another release";
  const std::string version = version_of(library.dli_fname);
  if (version.empty()) {
    return fmt::format("no share/rclcpp/package.xml tells the version of {}", library.dli_fname);
  }
  if (version != RCLCPP_VERSION_STR) {
    return fmt::format("it has rclcpp {}, and Tactus was built for {}; build Tactus again", version,
                       RCLCPP_VERSION_STR);
  }
  if (is_bound_to_itself(functions[preload::single_spin])) {
    return fmt::format("{} was linked with -Bsymbolic or -Bsymbolic-functions", library.dli_fname);
  }
  return {};
}

void keep_originals(const preload::Functions& functions) {
#define TACTUS_KEEP(name, result, symbol) \
  original.name = reinterpret_cast<decltype(original.name)>(functions[preload::name]);
  TACTUS_RCLCPP_FUNCTIONS(TACTUS_KEEP)
#undef TACTUS_KEEP
}

void replace(preload::Functions& functions) {
  const ExecutorFunctions ours = replacements();
#define TACTUS_REPLACE(name, result, symbol) \
  functions[preload::name] = reinterpret_cast<void*>(ours.name);
  TACTUS_RCLCPP_FUNCTIONS(TACTUS_REPLACE)
#undef TACTUS_REPLACE
}

}  // namespace
}  // namespace tactus_rclcpp::detail

const char* tactus_take_over(tactus::preload::Functions* functions) {
  using namespace tactus_rclcpp::detail;
  thread_local std::string refusal;
  refusal = refusal_of(*functions);
  if (!refusal.empty()) return refusal.c_str();
  static std::once_flag once;
  std::call_once(once, keep_originals, *functions);
  replace(*functions);
  return nullptr;
}
