// rclcpp's own executors. This program links nothing of Tactus, so its memory is theirs alone.

#include <rclcpp/executors.hpp>
#include <rclcpp/experimental/executors/events_executor/events_executor.hpp>

#include "bare_loop.hpp"
#include "prioritized.hpp"
#include "rclcpp_way.hpp"

namespace {

std::shared_ptr<rclcpp::Executor> make_executor(const bench::Options& options) {
  using namespace rclcpp::executors;
  const std::string& name = options.executor;
  if (name == "single") return std::make_shared<SingleThreadedExecutor>();
#if __has_include(<rclcpp/executors/static_single_threaded_executor.hpp>)
  if (name == "static") return std::make_shared<StaticSingleThreadedExecutor>();
#endif
  if (name == "multi") {
    return std::make_shared<MultiThreadedExecutor>(rclcpp::ExecutorOptions(), options.threads);
  }
  if (name == "events") return std::make_shared<rclcpp::experimental::executors::EventsExecutor>();
  if (name == "prioritized") return std::make_shared<bench::Prioritized>();
  if (name == "bare") return std::make_shared<bench::BareLoop>();
  bench::refuse_executor(options);
}

// rclcpp's own functions make a SingleThreadedExecutor. These do the same with any other.
bench::FreeFunctions free_functions(const bench::Options& options) {
  if (options.executor == "single") {
    return {
        [](auto& node) { rclcpp::spin_some(node); },
        [](auto& node, auto& reply) { return rclcpp::spin_until_future_complete(node, reply); }};
  }
  return {[&options](auto& node) { make_executor(options)->spin_node_some(node); },
          [&options](auto& node, auto& reply) {
            return rclcpp::executors::spin_node_until_future_complete(*make_executor(options), node,
                                                                      reply);
          }};
}

}  // namespace

int main(int argc, char** argv) {
  return bench::run_rclcpp_program(argc, argv, [](const bench::Options& options) {
    if (bench::calls_free_functions(options)) {
      return bench::run_free_functions(options, free_functions(options));
    }
    return bench::run_rclcpp_workload(options, *make_executor(options));
  });
}
