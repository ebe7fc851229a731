// A timer publishes, and a subscription ends the program.

#include <tactus/tactus.hpp>
using namespace std::chrono_literals;

struct Scan {  // Any C++ type is a message.
  int number = 0;
};

int main(int argc, char** argv) {
  tactus::init(argc, argv);  // From here on, Ctrl-C or tactus::shutdown() ends every spin.
  auto node = std::make_shared<tactus::Node>("lidar");
  auto out = node->create_publisher<Scan>("scan", 10);
  auto in = node->create_subscription<Scan>("scan", 10, [](const Scan& scan) {
    if (scan.number == 3) tactus::shutdown();
  });
  int count = 0;
  auto tick = node->create_wall_timer(100ms, [&] { out->publish(Scan{++count}); });

  tactus::SingleThreadedExecutor executor;  // Or just tactus::spin(node).
  executor.add_node(node);
  executor.spin();
}
