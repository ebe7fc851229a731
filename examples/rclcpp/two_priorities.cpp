// Two groups of one node on two executors, so that the OS lets control preempt mapping.

#include <sys/resource.h>

#include <iostream>
#include <rclcpp/node.hpp>
#include <tactus_rclcpp/executors.hpp>
#include <thread>

using namespace std::chrono_literals;

tactus::Schedule threads_with(const tactus::ThreadPolicy& policy) {
  tactus::Schedule schedule;
  schedule.pools["default"].os = policy;
  schedule.warn_on_refusal = true;  // A real-time policy takes a right that you may lack.
  return schedule;
}

int main(int argc, char** argv) {
  rclcpp::init(argc, argv);
  auto node = std::make_shared<rclcpp::Node>("robot");
  const bool comes_with_node = false;
  auto control_group =
      node->create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive, comes_with_node);

  std::atomic<int> control_steps = 0;
  auto control = node->create_wall_timer(1ms, [&] { ++control_steps; }, control_group);
  auto mapping = node->create_wall_timer(10ms, [&] {
    const int until = control_steps + 20;
    while (control_steps < until && rclcpp::ok()) continue;  // Stands for a long computation.
    std::cout << "control went on during mapping at nice " << getpriority(PRIO_PROCESS, 0) << '\n';
    rclcpp::shutdown();
  });

  tactus::ThreadPolicy urgent;
  urgent.policy = tactus::OsPolicy::fifo;
  urgent.os_priority = 50;
  tactus_rclcpp::SingleThreadedExecutor high;
  high.set_schedule(threads_with(urgent));
  high.add_callback_group(control_group, node->get_node_base_interface());

  tactus::ThreadPolicy modest;
  modest.policy = tactus::OsPolicy::other;
  modest.nice = 19;
  tactus_rclcpp::SingleThreadedExecutor low;
  low.set_schedule(threads_with(modest));
  low.add_node(node);

  std::thread second([&] { high.spin(); });
  low.spin();
  second.join();
}
