// rclcpp nodes on the drop-in presets.

#include <tactus_rclcpp/executors.hpp>
#include <tactus_rclcpp/task.hpp>

#include "lock_counts.hpp"
#include "rclcpp_way.hpp"
#include "tasks.hpp"

namespace {

struct TaskWay : bench::RclcppWay {
  using Executor = tactus_rclcpp::Executor;
  using Task = tactus_rclcpp::Task;

  static std::shared_ptr<Node> home_of_task(Node& node) { return node.shared_from_this(); }
  template <class Message>
  static auto polling(Node& node, const std::string& topic, std::size_t depth) {
    return tactus_rclcpp::create_polling_subscription<Message>(node, topic, depth);
  }
};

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

const bench::FreeFunctions free_functions{
    [](auto& node) { tactus_rclcpp::spin_some(node); },
    [](auto& node, auto& reply) { return tactus_rclcpp::spin_until_future_complete(node, reply); }};

}  // namespace

int main(int argc, char** argv) {
  return bench::run_rclcpp_program(argc, argv, [](const bench::Options& options) {
    if (bench::calls_free_functions(options)) {
      return bench::run_free_functions(options, free_functions);
    }
    const auto executor = make_executor(options);
    if (options.tasks) return bench::run_tasks<TaskWay>(options, *executor);
    return bench::with_lock_counts(bench::run_rclcpp_workload(options, *executor), *executor);
  });
}
