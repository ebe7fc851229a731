// The EventsCBGExecutor that newer releases of rclcpp have.

#include <rclcpp/executors/events_cbg_executor/events_cbg_executor.hpp>

#include "rclcpp_way.hpp"

int main(int argc, char** argv) {
  return bench::run_rclcpp_program(argc, argv, [](const bench::Options& options) {
    rclcpp::executors::EventsCBGExecutor executor(rclcpp::ExecutorOptions(), options.threads);
    return bench::run_rclcpp_workload(options, executor);
  });
}
