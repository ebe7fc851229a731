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

static_assert(std::is_reference_v<ExecutorFunctions::Node> == (sizeof TACTUS_PASSED > 1),
              "cmake/dependencies.cmake has misread how rclcpp's executor takes its arguments");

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

/// Whether the library calls `symbol` through the dynamic linker, which then finds ours.
bool has_relocation_for(const link_map& library, std::string_view symbol) {
  const auto entry = [&](ElfW(Sxword) tag) -> ElfW(Addr) {
    const ElfW(Dyn)* each = library.l_ld;
    while (each->d_tag != tag && each->d_tag != DT_NULL) ++each;
    return each->d_un.d_ptr;
  };
  // NOLINTBEGIN(performance-no-int-to-ptr): glibc has made addresses of these entries.
  const auto* names = reinterpret_cast<const char*>(entry(DT_STRTAB));
  const auto* table = reinterpret_cast<const ElfW(Sym)*>(entry(DT_SYMTAB));
  const auto is_in = [&](ElfW(Sxword) start, ElfW(Sxword) size) {
    const std::span relocations(reinterpret_cast<const ElfW(Rela)*>(entry(start)),
                                entry(size) / sizeof(ElfW(Rela)));
    return std::ranges::any_of(relocations, [&](const ElfW(Rela) & it) {
      return names + table[ELF64_R_SYM(it.r_info)].st_name == symbol;
    });
  };
  // NOLINTEND(performance-no-int-to-ptr)
  return is_in(DT_JMPREL, DT_PLTRELSZ) || is_in(DT_RELA, DT_RELASZ);
}

std::string refusal_of(const preload::Functions& functions) {
  Dl_info library{};
  void* map = nullptr;
  if (dladdr1(functions[preload::add_node], &library, &map, RTLD_DL_LINKMAP) == 0) {
    return "its rclcpp is another release";
  }
  const std::string version = version_of(library.dli_fname);
  if (version.empty()) {
    return fmt::format("no share/rclcpp/package.xml tells the version of {}", library.dli_fname);
  }
  if (version != RCLCPP_VERSION_STR) {
    return fmt::format("it has rclcpp {}, and Tactus was built for {}; build Tactus again", version,
                       RCLCPP_VERSION_STR);
  }
  // With any of these left out, an executor would be half ours. The others are not in every
  // release.
  using enum preload::Function;
  for (const auto needed :
       {init, remove_node, add_group, remove_group, all_groups, manual_groups, automatic_groups,
        single_spin, multi_spin, spin_some, spin_once, collect_entities}) {
    if (functions[needed] != nullptr) continue;
    return fmt::format("its rclcpp lacks the function {}", preload::symbols[needed]);
  }
  // If rclcpp's calls of its own functions passed us by, the same would hold.
  for (const auto inner : {preload::spin_some, preload::collect_entities}) {
    if (has_relocation_for(*static_cast<link_map*>(map), preload::symbols[inner])) continue;
    return fmt::format(
        "{} calls its own functions directly; build it without -Bsymbolic-functions "
        "and -fno-semantic-interposition",
        library.dli_fname);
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
