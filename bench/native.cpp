// Native nodes on the native presets.

#include "lock_counts.hpp"
#include "native_way.hpp"
#include "tasks.hpp"
#include "workloads.hpp"

int main(int argc, char** argv) {
  return bench::run_program(argc, argv, [](const bench::Options& options) {
    const auto executor = bench::make_native_executor(options);
    if (options.tasks) return bench::run_tasks<bench::NativeWay>(options, *executor);
    return bench::with_lock_counts(bench::run_workload<bench::NativeWay>(options, *executor),
                                   *executor);
  });
}
