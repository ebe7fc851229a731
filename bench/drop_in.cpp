// rclcpp nodes on the drop-in presets.

#include <tactus_rclcpp/executors.hpp>

#include "rclcpp_way.hpp"

namespace {

std::shared_ptr<tactus_rclcpp::Executor> make_executor(const bench::Options& options) {
  using namespace tactus_rclcpp;
  const std::string& name = options.executor;
  if (name == "single") return std::make_shared<SingleThreadedExecutor>();
  if (name == "static") return std::make_shared<StaticSingleThreadedExecutor>();
  if (name == "multi") {
    return std::make_shared<MultiThreadedExecutor>(rclcpp::ExecutorOptions(), options.threads);
  }
  if (name == "events") return std::make_shared<EventsExecutor>();
  bench::refuse_executor(options);
}

}  // namespace

int main(int argc, char** argv) {
  return bench::run_rclcpp_program(argc, argv, [](const bench::Options& options) {
    return bench::run_rclcpp_workload(options, *make_executor(options));
  });
}
