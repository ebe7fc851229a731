// Native nodes on the native presets.

#include "native_way.hpp"
#include "workloads.hpp"

int main(int argc, char** argv) {
  return bench::run_program(argc, argv, [](const bench::Options& options) {
    return bench::run_workload<bench::NativeWay>(options, *bench::make_native_executor(options));
  });
}
