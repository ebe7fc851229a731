// Has no ROS until it loads the robot's library, its first argument, as a plugin.

#include <dlfcn.h>

int main(int argc, char** argv) {
  void* library = dlopen(argv[1], RTLD_LAZY | RTLD_LOCAL);
  if (library == nullptr) return 2;
  const auto run = reinterpret_cast<int (*)(int, char**)>(dlsym(library, "run_stock_robot"));
  return run(argc - 1, argv + 1);
}
