// An ordinary rclcpp program. Only the executor's namespace has changed.

#include <iostream>
#include <rclcpp/node.hpp>
#include <std_msgs/msg/int32.hpp>
#include <tactus_rclcpp/executors.hpp>

using namespace std::chrono_literals;
using std_msgs::msg::Int32;

int main(int argc, char** argv) {
  rclcpp::init(argc, argv);
  auto node = std::make_shared<rclcpp::Node>("counter");
  auto out = node->create_publisher<Int32>("count", 10);
  auto in = node->create_subscription<Int32>("count", 10, [](const Int32& count) {
    std::cout << "heard " << count.data << '\n';
    if (count.data == 3) rclcpp::shutdown();
  });
  int count = 0;
  auto tick = node->create_wall_timer(10ms, [&] { out->publish(Int32().set__data(++count)); });

  tactus_rclcpp::MultiThreadedExecutor executor;  // was rclcpp::executors::MultiThreadedExecutor
  executor.add_node(node);
  executor.spin();
}
