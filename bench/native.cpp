// Native nodes on the native presets.

#include "native_way.hpp"
#include "tasks.hpp"
#include "workloads.hpp"

int main(int argc, char** argv) {
  return bench::run_program(argc, argv, [](const bench::Options& options) {
    const auto executor = bench::make_native_executor(options);
    return options.tasks ? bench::run_tasks<bench::NativeWay>(options, *executor)
                         : bench::run_workload<bench::NativeWay>(options, *executor);
  });
}
