// One process of a small robot on rclcpp's own executors: EXECUTOR STAGE...
//
// A stage is a node. NAME publishes on /NAME from a timer. NAME:INPUT publishes there for each
// message on /INPUT. +STAGE joins the executor during the spin call. Each prints the state of its
// thread whenever that has changed. The process ends once its last stage has had ten calls, or with
// a last argument of `forever`, on a signal.

#include <sched.h>
#include <unistd.h>

#include <cstdio>
#include <rclcpp/executors.hpp>
#include <rclcpp/experimental/executors/events_executor/events_executor.hpp>
#include <std_msgs/msg/int32.hpp>

namespace {

using namespace std::chrono_literals;
using Int = std_msgs::msg::Int32;

std::string state_of_thread() {
  cpu_set_t cpus;
  sched_getaffinity(0, sizeof cpus, &cpus);
  return std::string(gettid() == getpid() ? "main" : "other") + " thread, policy " +
         std::to_string(sched_getscheduler(0)) + ", " + std::to_string(CPU_COUNT(&cpus)) + " CPUs";
}

void say(const std::string& line) {
  std::puts(line.c_str());
  std::fflush(stdout);
}

class Stage : public rclcpp::Node {
public:
  Stage(const std::string& name, const std::string& input)
      : Node(name, rclcpp::NodeOptions().start_parameter_services(false)),
        out_(create_publisher<Int>(name, 10)) {
    if (input.empty()) {
      timer_ = create_wall_timer(10ms, [this] { work(); });
    } else {
      in_ = create_subscription<Int>(input, 10, [this](const Int&) { work(); });
    }
  }

  std::function<void(int calls)> after_call = [](int) {};

private:
  void work() {
    if (std::exchange(state_, state_of_thread()) != state_of_thread()) {
      say(get_name() + (": " + state_));
    }
    out_->publish(Int());
    if (++calls_ == 10) say(get_name() + std::string(" has had ten calls"));
    after_call(calls_);
  }

  std::string state_;
  int calls_ = 0;
  rclcpp::Publisher<Int>::SharedPtr out_;
  rclcpp::Subscription<Int>::SharedPtr in_;
  rclcpp::TimerBase::SharedPtr timer_;
};

struct OwnLoop : rclcpp::executors::SingleThreadedExecutor {
  void spin() override {
    spinning = true;
    while (spinning && rclcpp::ok()) {
      rclcpp::AnyExecutable next;
      if (get_next_executable(next)) execute_any_executable(next);
    }
  }
};

rclcpp::Executor::SharedPtr make_executor(const std::string& kind) {
  using namespace rclcpp::executors;
  if (kind == "multi") return std::make_shared<MultiThreadedExecutor>(rclcpp::ExecutorOptions(), 2);
  if (kind == "events") return std::make_shared<rclcpp::experimental::executors::EventsExecutor>();
  if (kind == "own-loop") return std::make_shared<OwnLoop>();
  return std::make_shared<SingleThreadedExecutor>();
}

void run(const std::string& kind, std::vector<std::string> arguments) {
  const bool is_endless = arguments.back() == "forever";
  if (is_endless) arguments.pop_back();
  const auto executor = make_executor(kind);
  make_executor(kind);  // What Tactus says of a class, it must not say twice.
  std::vector<std::shared_ptr<Stage>> stages;
  for (const std::string& argument : arguments) {
    const std::size_t start = argument.starts_with('+') ? 1 : 0;
    const std::size_t colon = argument.find(':');
    const auto stage =
        std::make_shared<Stage>(argument.substr(start, colon - start),
                                colon == std::string::npos ? "" : argument.substr(colon + 1));
    if (start == 0) {
      executor->add_node(stage);
    } else {
      stages.back()->after_call = [&executor, stage](int calls) {
        if (calls == 2) executor->add_node(stage);
      };
    }
    stages.push_back(stage);
  }
  stages.back()->after_call = [&](int calls) {
    if (calls == 10 && !is_endless) executor->cancel();
  };
  executor->spin();
  say("after the spin call: " + state_of_thread());
}

}  // namespace

extern "C" int run_stock_robot(int argc, char** argv) {
  const std::array<const char*, 4> arguments{argv[0], "--ros-args", "--log-level", "warn"};
  rclcpp::init(arguments.size(), arguments.data());
  run(argv[1], {argv + 2, argv + argc});
  rclcpp::shutdown();
  return 0;
}
