#include "trace_reader/passes.hpp"

#include "support/robot.hpp"
#include "trace_reader/directory.hpp"

namespace tactus::test {
namespace {

using LinkedPasses = Timing;

std::vector<std::pair<Duration, Duration>> ends_of(const std::vector<recording::Step>& steps,
                                                   recording::Index last) {
  std::vector<std::pair<Duration, Duration>> ends;
  for (const recording::Step& step : steps) {
    if (step.stage == last) ends.emplace_back(step.origin, step.call.end);
  }
  std::ranges::sort(ends);
  return ends;
}

TEST_F(LinkedPasses, AreThoseThatOneExecutorCounts) {
  for (const Duration period : {3100us, 23'300us}) {
    const VirtualTime time;
    Executor executor(1, orders::fifo);
    const Robot robot(executor);
    const auto motor = std::make_shared<Node>("motor");
    const auto plans = robot.filter->create_publisher<int>("plan", 1);
    const auto plan = robot.filter->create_wall_timer(period, [&] {
      consume(170us);
      plans->publish(0);
    });
    const auto drive =
        motor->create_subscription<int>("plan", 10, [](const int&) { consume(90us); });
    executor.add_node(motor);
    executor.set_schedule({.chains = {{.name = "path",
                                       .path = {{Selector::all_of("lidar")},
                                                {Selector::topic("filter", "points")},
                                                {Selector::timer("filter", period)},
                                                {Selector::all_of("motor")}}}}});
    start_trace(file);
    executor.spin_for(2s);
    stop_trace();
    const recording::Recording trace = recording::load_combined(file);
    const auto counted = ends_of(trace.chains.at(0).steps, 3);
    EXPECT_GT(counted.size(), 80);
    EXPECT_EQ(ends_of(linked_steps(trace, 0, calls_by_callback(trace)), 3), counted);
  }
}

}  // namespace
}  // namespace tactus::test
