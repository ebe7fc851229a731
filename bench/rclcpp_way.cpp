#include "rclcpp_way.hpp"

#include "workloads.hpp"

namespace bench {

Figures run_rclcpp_workload(const Options& options, rclcpp::Executor& executor) {
  return run_workload<RclcppWay>(options, executor);
}

int run_rclcpp_program(int argc, char** argv, const std::function<Figures(const Options&)>& run) {
  rclcpp::init(0, nullptr, rclcpp::InitOptions(), rclcpp::SignalHandlerOptions::None);
  const int status = run_program(argc, argv, run);
  rclcpp::shutdown();
  return status;
}

}  // namespace bench
