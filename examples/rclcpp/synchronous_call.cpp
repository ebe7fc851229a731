// A timer that calls a service and waits for the reply. That works when a thread is free, and
// neither the client nor the service shares a mutually exclusive group with the timer.

#include <iostream>
#include <rclcpp/node.hpp>
#include <std_srvs/srv/trigger.hpp>
#include <tactus_rclcpp/executors.hpp>

using namespace std::chrono_literals;
using std_srvs::srv::Trigger;
using Group = rclcpp::CallbackGroup::SharedPtr;

bool call_is_answered(const rclcpp::Node::SharedPtr& node, Group timer_group, Group reply_group) {
  auto service = node->create_service<Trigger>(
      "check", [](Trigger::Request::SharedPtr, Trigger::Response::SharedPtr) {},
      rclcpp::ServicesQoS(), reply_group);
  auto client = node->create_client<Trigger>("check", rclcpp::ServicesQoS(), reply_group);
  client->wait_for_service();

  tactus_rclcpp::MultiThreadedExecutor executor;
  bool is_answered = false;
  auto call = [&](rclcpp::TimerBase& timer) {
    timer.cancel();
    auto reply = client->async_send_request(std::make_shared<Trigger::Request>());
    is_answered = reply.wait_for(2s) == std::future_status::ready;
    executor.cancel();
  };
  auto timer = node->create_wall_timer(10ms, call, timer_group);
  executor.add_node(node);
  executor.spin();
  return is_answered;
}

int main(int argc, char** argv) {
  rclcpp::init(argc, argv);
  auto node = std::make_shared<rclcpp::Node>("caller");
  Group one = node->create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive);
  Group another = node->create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive);
  Group reentrant = node->create_callback_group(rclcpp::CallbackGroupType::Reentrant);

  const auto show = [&](const char* choice, Group timer_group, Group reply_group) {
    const bool works = call_is_answered(node, timer_group, reply_group);
    std::cout << choice << (works ? ": answered\n" : ": stuck\n");
  };
  show("two exclusive groups", one, another);
  show("one reentrant group", reentrant, reentrant);
  show("one exclusive group", one, one);  // Tactus explains this one in a warning.
  rclcpp::shutdown();
}
