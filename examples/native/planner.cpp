// A planner runs on a period with the newest pose, however fast poses come.

#include <cstdio>
#include <tactus/tactus.hpp>
using namespace std::chrono_literals;

struct Planner : tactus::Node, tactus::Task {
  Planner() : Node("planner"), Task(*this, "plan") { reads(pose); }
  void execute() override {
    for (const double x : pose->read()) std::printf("plan %d from x = %.2f\n", ++plans, x);
  }
  std::shared_ptr<tactus::PollingSubscription<double>> pose =
      create_polling_subscription<double>("pose", 1);
  int plans = 0;
};

int main() {
  auto odometry = std::make_shared<tactus::Node>("odometry");
  auto pose = odometry->create_publisher<double>("pose", 1);
  auto tick =
      odometry->create_wall_timer(1ms, [&, x = 0.0]() mutable { pose->publish(x += 0.01); });

  auto planner = std::make_shared<Planner>();
  tactus::SingleThreadedExecutor executor;
  executor.add_node(odometry);
  executor.add(planner, 100ms);
  return executor.spin_until([&] { return planner->plans == 3; }, 30s) ? 0 : 1;
}
