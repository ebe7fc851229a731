#pragma once

#include <gtest/gtest.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <rclcpp/node.hpp>
#include <std_msgs/msg/int32.hpp>
#include <std_srvs/srv/trigger.hpp>
#include <tactus_rclcpp/executors.hpp>
#include <thread>
#include <vector>

#include "support/waiting.hpp"

using namespace std::chrono_literals;
using tactus::test::eventually;
using tactus::test::patience;
using Int = std_msgs::msg::Int32;
using Trigger = std_srvs::srv::Trigger;
using Numbers = std::vector<int>;

inline Int number(int value) { return Int().set__data(value); }

/// Spins an executor on a thread for the length of a scope.
class Spinning {
public:
  explicit Spinning(rclcpp::Executor& executor)
      : executor_(executor), thread_([this] {
          executor_.spin();
          has_ended_ = true;
        }) {
    // A stock executor forgets a cancel that comes earlier.
    EXPECT_TRUE(eventually([this] { return executor_.is_spinning() || has_ended_; }));
  }
  ~Spinning() {
    executor_.cancel();
    thread_.join();
  }
  Spinning(const Spinning&) = delete;

private:
  rclcpp::Executor& executor_;
  std::atomic<bool> has_ended_ = false;
  std::thread thread_;
};

/// A running context and one node.
class Ros : public testing::Test {
protected:
  explicit Ros(bool intra_process = false) {
    rclcpp::init(0, nullptr);
    node = make_node("node", rclcpp::NodeOptions().use_intra_process_comms(intra_process));
  }
  ~Ros() override { rclcpp::shutdown(); }

  static rclcpp::Node::SharedPtr make_node(
      const std::string& name, const rclcpp::NodeOptions& options = rclcpp::NodeOptions()) {
    return std::make_shared<rclcpp::Node>(name, options);
  }

  rclcpp::CallbackGroup::SharedPtr exclusive_group(bool comes_with_node = true) {
    return node->create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive,
                                       comes_with_node);
  }

  rclcpp::Subscription<Int>::SharedPtr subscribe(const std::string& topic, const rclcpp::QoS& qos,
                                                 std::function<void(const Int&)> callback,
                                                 rclcpp::CallbackGroup::SharedPtr group = {}) {
    rclcpp::SubscriptionOptions options;
    options.callback_group = std::move(group);
    return node->create_subscription<Int>(topic, qos, std::move(callback), options);
  }

  /// A subscription that appends to `heard`.
  rclcpp::Subscription<Int>::SharedPtr record(const std::string& topic,
                                              const rclcpp::QoS& qos = 10) {
    return subscribe(topic, qos, [this](const Int& message) { heard.push_back(message.data); });
  }

  /// A publisher that has met its subscription, and so delivers before `publish` returns.
  rclcpp::Publisher<Int>::SharedPtr publisher_on(const std::string& topic,
                                                 const rclcpp::QoS& qos = 10) {
    auto publisher = node->create_publisher<Int>(topic, qos);
    EXPECT_TRUE(eventually([&] { return publisher->get_subscription_count() != 0; }));
    return publisher;
  }

  rclcpp::Service<Trigger>::SharedPtr serve(const std::string& name,
                                            rclcpp::CallbackGroup::SharedPtr group = {}) {
    const auto agree = [](Trigger::Request::SharedPtr, Trigger::Response::SharedPtr response) {
      response->success = true;
    };
    return node->create_service<Trigger>(name, agree, rclcpp::ServicesQoS(), std::move(group));
  }

  rclcpp::Client<Trigger>::SharedPtr client_of(const std::string& name,
                                               rclcpp::CallbackGroup::SharedPtr group = {}) {
    auto client = node->create_client<Trigger>(name, rclcpp::ServicesQoS(), std::move(group));
    EXPECT_TRUE(client->wait_for_service(patience));
    return client;
  }

  static auto request() { return std::make_shared<Trigger::Request>(); }

  rclcpp::Node::SharedPtr node;
  Numbers heard;
};

/// The same, through DDS and within the process.
class BothWays : public Ros, public testing::WithParamInterface<bool> {
protected:
  BothWays() : Ros(GetParam()) {}
};

inline std::string way_name(const testing::TestParamInfo<bool>& way) {
  return way.param ? "IntraProcess" : "Dds";
}
