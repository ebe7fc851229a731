// Tests an hour of a robot's timing in a moment, with the same result each time.
// With a file name as its argument, it also writes a trace.

#include <iostream>
#include <tactus/tactus.hpp>

using namespace std::chrono_literals;

int main(int argc, char** argv) {
  tactus::init(argc, argv);
  tactus::VirtualTime time;  // Before the nodes and the trace.
  if (argc > 1) tactus::start_trace(argv[1]);

  auto node = std::make_shared<tactus::Node>("robot");
  auto scans = node->create_publisher<int>("scan", 1);
  auto map = node->create_wall_timer(1s, [] { tactus::consume(30ms); });
  auto lidar = node->create_wall_timer(100ms, [&] {
    tactus::consume(1ms);
    scans->publish(42);  // Arrives 1 ms after the call began.
  });
  auto filter = node->create_subscription<int>("scan", 1, [](const int&) { tactus::consume(5ms); });

  tactus::Schedule schedule;
  schedule.chains.push_back({.name = "hot_path",
                             .path = {{tactus::Selector::timer("robot", 100ms)},
                                      {tactus::Selector::topic("robot", "scan")}},
                             .deadline = 20ms});
  int misses = 0;

  tactus::SingleThreadedExecutor executor;
  executor.set_schedule(schedule);
  executor.add_node(node);
  executor.enable_statistics();
  executor.on_deadline_miss([&](const tactus::DeadlineMiss& miss) {
    if (++misses == 1) std::cerr << miss.chain << " took " << miss.taken / 1ms << " ms\n";
  });
  executor.spin_for(1h + 50ms);

  const tactus::Statistics statistics = executor.statistics();
  std::cout << to_string(statistics);
  tactus::stop_trace();

  // Once a second, the lidar waits behind the map.
  return statistics.chains[0].latency.worst == 36ms && misses == 3600 ? 0 : 1;
}
