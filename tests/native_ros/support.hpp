#pragma once

#include <gmock/gmock.h>
#include <rcl/error_handling.h>
#include <rcl/rcl.h>

#include <deque>
#include <numeric>
#include <rosidl_typesupport_cpp/message_type_support.hpp>
#include <std_msgs/msg/int32.hpp>
#include <tactus/ros.hpp>
#include <tactus/tactus.hpp>

#include "support/waiting.hpp"

using namespace std::chrono_literals;
using tactus::QoS;
using tactus::test::eventually;
using tactus::test::patience;
using testing::HasSubstr;
using testing::ThrowsMessage;
using Int = std_msgs::msg::Int32;
using Numbers = std::vector<int>;

inline Int number(int value) { return Int().set__data(value); }

inline Numbers from_to(int first, int last) {
  Numbers numbers(last - first + 1);
  std::iota(numbers.begin(), numbers.end(), first);
  return numbers;
}

inline void start(std::vector<const char*> arguments = {}) {
  arguments.insert(arguments.begin(), {"program", "--ros-args"});
  tactus::ros::init(static_cast<int>(arguments.size()), arguments.data());
}

inline void must(rcl_ret_t result) {
  if (result != RCL_RET_OK) throw std::runtime_error(rcl_get_error_string().str);
}

/// A ROS node that is not native. As it is in this process, DDS delivers before `publish` returns.
class Stranger {
public:
  Stranger() {
    rcl_init_options_t init = rcl_get_zero_initialized_init_options();
    must(rcl_init_options_init(&init, rcl_get_default_allocator()));
    must(rcl_init(0, nullptr, &init, &context_));
    must(rcl_init_options_fini(&init));
    const rcl_node_options_t options = rcl_node_get_default_options();
    must(rcl_node_init(&node, "stranger", "/", &context_, &options));
  }
  ~Stranger() {
    for (rcl_publisher_t& each : publishers_) must(rcl_publisher_fini(&each, &node));
    for (rcl_subscription_t& each : subscriptions_) must(rcl_subscription_fini(&each, &node));
    must(rcl_node_fini(&node));
    must(rcl_shutdown(&context_));
    must(rcl_context_fini(&context_));
  }
  Stranger(const Stranger&) = delete;

  /// Returns when it has met a subscription of another node.
  std::function<void(int)> publisher(const char* topic) {
    rcl_publisher_options_t options = rcl_publisher_get_default_options();
    options.qos.depth = 1000;
    rcl_publisher_t* out = &publishers_.emplace_back();
    must(rcl_publisher_init(out, &node, type(), topic, &options));
    EXPECT_TRUE(eventually([&] {
      std::size_t count = 0;
      must(rcl_publisher_get_subscription_count(out, &count));
      return count > subscriptions_.size();
    }));
    return [out](int value) {
      const Int message = number(value);
      must(rcl_publish(out, &message, nullptr));
    };
  }

  /// Returns when it has met a publisher. The function gives all that has come so far.
  std::function<Numbers()> subscription(const char* topic) {
    rcl_subscription_options_t options = rcl_subscription_get_default_options();
    options.qos.depth = 1000;
    rcl_subscription_t* in = &subscriptions_.emplace_back();
    must(rcl_subscription_init(in, &node, type(), topic, &options));
    EXPECT_TRUE(eventually([&] {
      std::size_t count = 0;
      must(rcl_subscription_get_publisher_count(in, &count));
      return count != 0;
    }));
    return [in, all = Numbers()]() mutable {
      for (Int next; rcl_take(in, &next, nullptr, nullptr) == RCL_RET_OK;) all.push_back(next.data);
      return all;
    };
  }

  rcl_node_t node = rcl_get_zero_initialized_node();

private:
  static const rosidl_message_type_support_t* type() {
    return rosidl_typesupport_cpp::get_message_type_support_handle<Int>();
  }

  rcl_context_t context_ = rcl_get_zero_initialized_context();
  std::deque<rcl_publisher_t> publishers_;
  std::deque<rcl_subscription_t> subscriptions_;
};

/// One native node on the graph, in an executor.
class OnGraph : public testing::Test {
protected:
  explicit OnGraph(std::vector<const char*> arguments = {}) {
    start(std::move(arguments));
    node = std::make_shared<tactus::Node>("node");
    executor.add_node(node);
  }

  tactus::SingleThreadedExecutor executor;
  std::shared_ptr<tactus::Node> node;
};
