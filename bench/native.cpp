// Native nodes on the native presets.

#include "native_way.hpp"
#include "workloads.hpp"

namespace {

std::unique_ptr<tactus::Executor> make_executor(const bench::Options& options) {
  const std::string& name = options.executor;
  if (name == "single") return std::make_unique<tactus::SingleThreadedExecutor>();
  if (name == "static") return std::make_unique<tactus::StaticSingleThreadedExecutor>();
  if (name == "multi") return std::make_unique<tactus::MultiThreadedExecutor>(options.threads);
  if (name == "events") return std::make_unique<tactus::EventsExecutor>();
  bench::refuse_executor(options);
}

}  // namespace

int main(int argc, char** argv) {
  return bench::run_program(argc, argv, [](const bench::Options& options) {
    return bench::run_workload<bench::NativeWay>(options, *make_executor(options));
  });
}
