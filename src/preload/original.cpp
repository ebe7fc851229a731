#include "preload/original.hpp"

#include <dlfcn.h>
#include <link.h>

#include <array>
#include <climits>
#include <cstdio>

namespace tactus::preload {
namespace {

using Path = std::array<char, PATH_MAX>;

// Copies the path out, since `dlopen` must not be called from within `dl_iterate_phdr`.
bool path_of_library(int index, Path& path) {
  struct Search {
    int to_skip;
    Path& path;
  } search{index, path};
  const auto visit = [](dl_phdr_info* library, std::size_t /*size*/, void* data) {
    auto& it = *static_cast<Search*>(data);
    if (it.to_skip-- != 0) return 0;
    std::snprintf(it.path.data(), it.path.size(), "%s", library->dlpi_name);
    return 1;
  };
  return dl_iterate_phdr(visit, &search) != 0;
}

// The path of the library that has `address`.
const char* library_of(const void* address) {
  Dl_info info{};
  return dladdr(address, &info) != 0 ? info.dli_fname : nullptr;
}

}  // namespace

void* original_of(const char* symbol) {
  void* found = dlsym(RTLD_NEXT, symbol);
  // A plugin or a Python extension brings its libraries in a scope of its own, which RTLD_NEXT does
  // not search. The first of all libraries is the program, whose scope has our definition.
  const char* const ours = library_of(reinterpret_cast<const void*>(&original_of));
  Path path;
  for (int index = 1; found == nullptr && path_of_library(index, path); ++index) {
    void* const library = dlopen(path.data(), RTLD_LAZY | RTLD_NOLOAD);
    if (library == nullptr) continue;
    found = dlsym(library, symbol);
    if (found != nullptr && library_of(found) == ours) found = nullptr;
    dlclose(library);
  }
  if (found != nullptr) dlopen(library_of(found), RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
  dlerror();  // The program must not find an error of ours.
  return found;
}

}  // namespace tactus::preload
