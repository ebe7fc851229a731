// A loop of the user's own on rclcpp::WaitSet, beside an executor that serves the rest of the node.

#include <iostream>
#include <rclcpp/node.hpp>
#include <rclcpp/wait_set.hpp>
#include <std_msgs/msg/int32.hpp>
#include <tactus_rclcpp/executors.hpp>
#include <thread>

using namespace std::chrono_literals;
using std_msgs::msg::Int32;

int main(int argc, char** argv) {
  rclcpp::init(argc, argv);
  auto node = std::make_shared<rclcpp::Node>("sampler");

  // No executor gets this group, so its messages are left for the wait set.
  rclcpp::SubscriptionOptions by_hand;
  by_hand.callback_group =
      node->create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive, false);
  auto in = node->create_subscription<Int32>("count", 10, [](const Int32&) {}, by_hand);
  rclcpp::WaitSet wait_set;
  wait_set.add_subscription(in);

  auto out = node->create_publisher<Int32>("count", 10);
  int count = 0;
  auto tick = node->create_wall_timer(10ms, [&] { out->publish(Int32().set__data(++count)); });
  std::thread executor([&] { tactus_rclcpp::spin(node); });

  for (Int32 message; message.data < 3 && rclcpp::ok();) {
    if (wait_set.wait(1s).kind() != rclcpp::WaitResultKind::Ready) continue;
    rclcpp::MessageInfo info;
    if (in->take(message, info)) std::cout << "took " << message.data << '\n';
  }
  rclcpp::shutdown();
  executor.join();
}
