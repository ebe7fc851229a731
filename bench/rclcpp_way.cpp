#include "rclcpp_way.hpp"

#include "round_trip.hpp"
#include "workloads.hpp"

namespace bench {

Figures run_rclcpp_workload(const Options& options, rclcpp::Executor& executor) {
  Scene<RclcppWay> scene(options, executor);
  if (options.workload == "round-trip") return round_trip(scene);
  if (options.workload == "echo") return echo(scene);
  return run_workload<RclcppWay>(options, executor);
}

int run_rclcpp_program(int argc, char** argv, const std::function<Figures(const Options&)>& run) {
  rclcpp::init(0, nullptr, rclcpp::InitOptions(), rclcpp::SignalHandlerOptions::None);
  const int status = run_program(argc, argv, run);
  rclcpp::shutdown();
  return status;
}

}  // namespace bench
