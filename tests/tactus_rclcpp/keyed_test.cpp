// Topics with keys, which hold their depth for each key. Jazzy has none.

#if __has_include(<test_msgs/msg/keyed_long.hpp>)

#include <gtest/gtest.h>

#include <rclcpp/rclcpp.hpp>
#include <tactus_rclcpp/executors.hpp>
#include <test_msgs/msg/keyed_long.hpp>

namespace {

TEST(Keyed, OneSpinAllServesTheLastMessageOfEveryKey) {
  using Message = test_msgs::msg::KeyedLong;
  rclcpp::init(0, nullptr);
  {
    const auto node = std::make_shared<rclcpp::Node>("keyed");
    std::set<std::pair<int, int>> got;
    const auto subscription = node->create_subscription<Message>(
        "keyed", 1, [&](const Message& message) { got.emplace(message.key, message.value); });
    const auto publisher = node->create_publisher<Message>("keyed", 1);
    tactus_rclcpp::SingleThreadedExecutor executor;
    executor.add_node(node);
    executor.enable_statistics();  // Attaches the subscription while it is still empty.
    for (const int value : {1, 2}) {
      for (const int key : {1, 2, 3}) publisher->publish(Message().set__key(key).set__value(value));
    }
    executor.spin_all();
    EXPECT_EQ(got, (std::set<std::pair<int, int>>{{1, 2}, {2, 2}, {3, 2}}));
  }
  rclcpp::shutdown();
}

}  // namespace

#endif
