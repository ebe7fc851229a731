// An order of one's own: rate monotonic, where the timer with the shortest period goes first.

#include <iostream>
#include <tactus/tactus.hpp>
#include <tactus/virtual_time.hpp>

using namespace std::chrono_literals;

class RateMonotonic : public tactus::Order {
  tactus::Rank rank(const tactus::Waiting& waiting) noexcept override {
    const tactus::Duration period = waiting.callback.period;
    return {period > 0ns ? period.count() : INT64_MAX};  // The lowest rank runs first.
  }
};

int main() {
  const tactus::VirtualTime clock;  // So that the output is the same on any machine.
  auto node = std::make_shared<tactus::Node>("robot");
  auto map = node->create_wall_timer(40ms, [] { std::cout << "map "; });
  auto plan = node->create_wall_timer(20ms, [] { std::cout << "plan "; });
  auto steer = node->create_wall_timer(10ms, [] { std::cout << "steer "; });

  tactus::Executor executor(1, [] { return std::make_unique<RateMonotonic>(); });
  executor.add_node(node);
  executor.spin_for(45ms);  // steer steer plan steer steer plan map
  std::cout << '\n';
}
