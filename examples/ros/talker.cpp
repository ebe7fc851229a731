// Native nodes that any ROS 2 program can talk to. Try: talker --ros-args -r __ns:=/demo

#include <iostream>
#include <std_msgs/msg/string.hpp>
#include <tactus/ros.hpp>
#include <tactus/tactus.hpp>

using namespace std::chrono_literals;
using std_msgs::msg::String;

int main(int argc, char** argv) {
  tactus::ros::init(argc, argv);  // was tactus::init
  auto node = std::make_shared<tactus::Node>("talker");
  auto out = node->create_publisher<String>("chatter", 10);
  auto tick = node->create_timer(100ms, [&] { out->publish(String().set__data("hello")); });

  int heard = 0;
  auto in = node->create_subscription<String>("chatter", 10, [&](const String& message) {
    std::cout << message.data << " on " << out->get_topic_name() << '\n';
    if (++heard == 3) tactus::shutdown();
  });
  tactus::spin(node);
  return heard == 3 ? 0 : 1;
}
