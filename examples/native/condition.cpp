// A task runs only when a condition holds: here, once five scans have gathered.

#include <cstdio>
#include <tactus/tactus.hpp>
using namespace std::chrono_literals;

struct Mapper : tactus::Task {
  explicit Mapper(tactus::Node& node)
      : Task(node, "map"), scans(node.create_polling_subscription<int>("scan", 20)) {
    triggered_by(scans);
  }
  void execute() override {
    merged = scans->take().size();
    std::printf("merged %zu scans\n", merged);
  }
  std::shared_ptr<tactus::PollingSubscription<int>> scans;
  std::size_t merged = 0;
};

int main() {
  auto node = std::make_shared<tactus::Node>("mapping");
  auto scan = node->create_publisher<int>("scan", 1);
  auto tick = node->create_wall_timer(10ms, [&] { scan->publish(0); });

  auto mapper = std::make_shared<Mapper>(*node);
  tactus::SingleThreadedExecutor executor;
  executor.add(mapper, [&] { return mapper->scans->read().size() >= 5; });
  executor.spin_until([&] { return mapper->merged != 0; }, 30s);
  return mapper->merged >= 5 ? 0 : 1;
}
