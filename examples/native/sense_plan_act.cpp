// Sense, plan and act in a fixed order. The command leaves 8 ms into each 10 ms period, however
// long the planning took. Virtual time makes that exact; without it the code is the same.

#include <cstdio>
#include <tactus/tactus.hpp>
using namespace std::chrono_literals;

int main() {
  const tactus::VirtualTime time;
  auto node = std::make_shared<tactus::Node>("controller");
  auto range = node->create_polling_subscription<double>("range", 1);
  double distance = 0;
  double speed = 0;

  auto control = std::make_shared<tactus::Sequence>(*node, "control");
  auto command = control->writes(node->create_publisher<double>("speed", 1));
  control->on_new_data(range, [&](double metres) { distance = metres; });  // Sense.
  control->always([&] {                                                    // Plan.
    tactus::consume(distance > 1 ? 5ms : 1ms);
    speed = distance / 2;
  });
  control->always([&] { command.publish(speed); });  // Act.

  tactus::LogicalTime timing(10ms);
  timing.deadline = 8ms;
  tactus::SingleThreadedExecutor executor;
  executor.add(control, timing);

  auto sensor = node->create_publisher<double>("range", 1);
  int on_time = 0;
  auto motor = node->create_subscription<double>("speed", 1, [&](double metres_per_second) {
    std::printf("%2ld ms: %.2f m/s\n", static_cast<long>(time.elapsed() / 1ms), metres_per_second);
    if (time.elapsed() % 10ms == 8ms) ++on_time;
    sensor->publish(3 - 4 * metres_per_second / 2);
  });
  executor.spin_for(50ms);
  return on_time == 5 ? 0 : 1;
}
