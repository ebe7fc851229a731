// A robot that is late, on rclcpp's own executor and with nothing of Tactus. Start it twice, as
// `perception` and as `control`. Each process has three 1 ms stages of the path from the lidar to
// the motor, and six monitors that spend 4 ms on every message. It ends after five seconds.

#include <cstdio>
#include <ctime>
#include <rclcpp/rclcpp.hpp>
#include <std_msgs/msg/int32.hpp>

using namespace std::chrono_literals;
using Message = std_msgs::msg::Int32;

std::chrono::nanoseconds cpu_time() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

/// Works for each message on `input`, or without one ten times a second, and then publishes.
class Stage : public rclcpp::Node {
public:
  Stage(const std::string& name, const std::string& input, const std::string& output,
        std::chrono::milliseconds work = 1ms)
      : Node(name), out_(create_publisher<Message>(output, 10)) {
    const auto run = [this, work] {
      const auto end = cpu_time() + work;
      while (cpu_time() < end) {
      }
      out_->publish(Message());
    };
    if (input.empty()) {
      timer_ = create_wall_timer(100ms, run);
    } else {
      in_ = create_subscription<Message>(input, 10, [run](const Message&) { run(); });
    }
  }

private:
  rclcpp::Publisher<Message>::SharedPtr out_;
  rclcpp::Subscription<Message>::SharedPtr in_;
  rclcpp::TimerBase::SharedPtr timer_;
};

int main(int argc, char** argv) {
  const std::vector<std::string> arguments = rclcpp::init_and_remove_ros_arguments(argc, argv);
  const std::string part = arguments.size() == 2 ? arguments[1] : "";
  if (part != "perception" && part != "control") {
    std::fprintf(stderr, "usage: %s perception|control\n", argv[0]);
    return 2;
  }
  rclcpp::executors::SingleThreadedExecutor executor;
  std::vector<std::shared_ptr<Stage>> nodes;
  const auto add = [&](auto... settings) {
    executor.add_node(nodes.emplace_back(std::make_shared<Stage>(settings...)));
  };
  for (int i = 1; i <= 6; ++i) {
    add(part + "_monitor_" + std::to_string(i), part == "control" ? "objects" : "points",
        "~/health", 4ms);
  }
  if (part == "perception") {
    add("lidar", "", "points");
    add("filter", "points", "obstacles");
    add("detector", "obstacles", "objects");
  } else {
    add("planner", "objects", "plan");
    add("controller", "plan", "command");
    add("motor", "command", "odometry");
  }
  const auto end = nodes.front()->create_wall_timer(5s, [&] { executor.cancel(); });
  executor.spin();
  rclcpp::shutdown();
}
