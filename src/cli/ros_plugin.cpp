#include "cli/ros_plugin.hpp"

#include <dlfcn.h>

#include "workload/plugin.hpp"

namespace tactus::cli {

std::unique_ptr<workload::Transport> ros_transport(const workload::System& system) {
  // Never closed: the middleware's threads and statics last as long as the process.
  void* library = dlopen("libtactus_run_ros.so", RTLD_LAZY | RTLD_GLOBAL);
  void* entry = library != nullptr ? dlsym(library, "tactus_new_transport") : nullptr;
  if (entry == nullptr) {
    throw std::runtime_error(
        std::string("--ros needs a Tactus that was built with ROS 2, and a sourced set-up: ") +
        dlerror());
  }
  return std::unique_ptr<workload::Transport>(
      reinterpret_cast<decltype(&tactus_new_transport)>(entry)(system));
}

}  // namespace tactus::cli
