// Components for the tests of the container. They report on standard output.

#include <sched.h>

#include <cstdio>
#include <rclcpp/node.hpp>
#include <rclcpp_components/register_node_macro.hpp>
#include <std_msgs/msg/int32.hpp>

namespace sample {

using namespace std::chrono_literals;

/// Publishes the OS policy of its thread from callbacks that take `busy_ms`.
class Talker : public rclcpp::Node {
public:
  explicit Talker(const rclcpp::NodeOptions& options) : Node("talker", options) {}
  ~Talker() override {
    std::printf("%s destroyed %s\n", get_name(), is_busy_ ? "in a callback" : "at rest");
    std::fflush(stdout);
  }

private:
  void talk() {
    if (fails_) throw std::runtime_error("the callback failed");
    is_busy_ = true;
    out_->publish(std_msgs::msg::Int32().set__data(sched_getscheduler(0)));
    std::this_thread::sleep_for(busy_);
    is_busy_ = false;
  }

  const std::chrono::milliseconds busy_{declare_parameter("busy_ms", 2)};
  const bool fails_ = declare_parameter("fails", false);
  std::atomic<bool> is_busy_ = false;
  rclcpp::Publisher<std_msgs::msg::Int32>::SharedPtr out_ =
      create_publisher<std_msgs::msg::Int32>("~/policy", 10);
  rclcpp::TimerBase::SharedPtr timer_ = create_wall_timer(1ms, [this] { talk(); });
};

class Broken : public rclcpp::Node {
public:
  explicit Broken(const rclcpp::NodeOptions& options) : Node("broken", options) {
    throw std::runtime_error("no such device");
  }
};

}  // namespace sample

RCLCPP_COMPONENTS_REGISTER_NODE(sample::Talker)
RCLCPP_COMPONENTS_REGISTER_NODE(sample::Broken)
