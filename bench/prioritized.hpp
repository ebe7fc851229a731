#pragma once

#include <pthread.h>

#include <array>
#include <cstdio>
#include <rclcpp/executors/single_threaded_executor.hpp>
#include <thread>

#include "program.hpp"

namespace bench {

/// The Autoware reference system's own remedy: five stock executors, four of them on SCHED_RR.
/// As there, cores that the machine lacks are ignored. Unlike there, a refused policy is an error.
class Prioritized : public rclcpp::Executor {
public:
  using rclcpp::Executor::add_node;
  void add_node(std::shared_ptr<rclcpp::Node> node, bool /*notify*/) override {
    nodes_[node->get_name()] = node;
  }

  void spin() override {
    for (const auto& [name, node] : nodes_) {
      const auto holds = [&, &wanted = name](const Lane& lane) {
        return lane.nodes.empty() || std::ranges::count(lane.nodes, wanted) != 0;
      };
      std::ranges::find_if(lanes_, holds)->executor.add_node(node);
    }
    std::vector<std::jthread> threads;
    for (Lane& lane : lanes_) {
      std::jthread& thread = threads.emplace_back([&lane] { lane.executor.spin(); });
      if (lane.priority != 0) configure(thread.native_handle(), lane);
    }
  }

  void cancel() override {
    for (Lane& lane : lanes_) lane.executor.cancel();
  }

private:
  struct Lane {
    std::vector<std::string> nodes{};
    int priority = 0;
    std::vector<int> cores{};
    rclcpp::executors::SingleThreadedExecutor executor =
        rclcpp::executors::SingleThreadedExecutor();
  };

  static void configure(pthread_t thread, const Lane& lane) {
    const sched_param parameters{lane.priority};
    if (pthread_setschedparam(thread, SCHED_RR, &parameters) != 0) {
      std::fputs("SCHED_RR needs root or 'ulimit -r 30'\n", stderr);
      std::_Exit(not_possible_here);
    }
    cpu_set_t cores{};
    for (const int core : lane.cores) CPU_SET(core, &cores);
    pthread_setaffinity_np(thread, sizeof cores, &cores);
  }

  std::map<std::string, std::shared_ptr<rclcpp::Node>> nodes_;
  std::array<Lane, 5> lanes_{{
      {{"FrontLidarDriver", "PointsTransformerFront"}, 1, {1, 2, 3}},
      {{"RearLidarDriver", "PointsTransformerRear"}, 1, {1, 2, 3}},
      {{"PointCloudFusion", "RayGroundFilter", "EuclideanClusterDetector",
        "ObjectCollisionEstimator"},
       1,
       {1, 2, 3}},
      {{"BehaviorPlanner"}, 30, {0}},
      {},
  }};
};

}  // namespace bench
