#pragma once

#include <rcl_interfaces/srv/list_parameters.hpp>
#include <rclcpp/executor.hpp>
#include <rclcpp/node.hpp>
#include <std_msgs/msg/int64.hpp>
#include <std_msgs/msg/string.hpp>
#include <std_msgs/msg/u_int8_multi_array.hpp>

#include "program.hpp"

namespace bench {

struct RclcppWay {
  using Executor = rclcpp::Executor;
  using Node = rclcpp::Node;
  template <class Message>
  using Publisher = rclcpp::Publisher<Message>;
  using Number = std_msgs::msg::Int64;
  using Text = std_msgs::msg::String;
  using Bytes = std_msgs::msg::UInt8MultiArray;

  static std::shared_ptr<Node> make_node(const std::string& name, const Options& options) {
    return std::make_shared<Node>(name,
                                  rclcpp::NodeOptions().use_intra_process_comms(!options.dds));
  }
  /// Returns the owner of the subscription and of its group.
  template <class Message, class Callback>
  static auto subscribe_reentrant(Node& node, const std::string& topic, Callback callback) {
    rclcpp::SubscriptionOptions options;  // The subscription keeps a copy of these.
    options.callback_group = node.create_callback_group(rclcpp::CallbackGroupType::Reentrant);
    return node.create_subscription<Message>(topic, 10, callback, options);
  }
  static rclcpp::QoS qos(std::size_t depth) { return {depth}; }
  /// The form that rclcpp delivers without a copy.
  template <class Message>
  static std::unique_ptr<Message> new_message(Publisher<Message>& /*publisher*/) {
    return std::make_unique<Message>();
  }
  template <class Message>
  static void pass_on(Publisher<Message>& publisher, std::shared_ptr<const Message> message) {
    publisher.publish(*message);
  }
};

/// Compiled once, so that stock executors and ours call the very same code.
Figures run_rclcpp_workload(const Options& options, rclcpp::Executor& executor);

/// An executor's forms of `rclcpp::spin_some` and `rclcpp::spin_until_future_complete`.
struct FreeFunctions {
  using Reply = std::shared_future<rcl_interfaces::srv::ListParameters::Response::SharedPtr>;

  std::function<void(const rclcpp::Node::SharedPtr&)> spin_some;
  std::function<rclcpp::FutureReturnCode(const rclcpp::Node::SharedPtr&, const Reply&)> spin_until;
};

/// Whether the workload is one for `run_free_functions`.
bool calls_free_functions(const Options& options);
/// Calls one of `functions` in a loop, so that each call makes an executor.
Figures run_free_functions(const Options& options, const FreeFunctions& functions);

/// `run_program` between the start and the shutdown of rclcpp.
int run_rclcpp_program(int argc, char** argv, const std::function<Figures(const Options&)>& run);

}  // namespace bench
