#include "support/robot.hpp"

namespace tactus::test {
namespace {

using Simulating = Timing;
using Times = std::vector<Duration>;

// When the calls of three timers start, which are due at 10 ms and take 4 ms each.
Times starts_with(std::size_t threads, bool in_one_group) {
  const VirtualTime time;
  Executor executor(threads);
  Times starts;
  std::vector<std::shared_ptr<Node>> nodes;
  std::vector<std::shared_ptr<void>> timers;
  for (int i = 0; i < 3; ++i) {
    if (i == 0 || !in_one_group) {
      executor.add_node(nodes.emplace_back(std::make_shared<Node>("n" + std::to_string(i))));
    }
    timers.push_back(nodes.back()->create_wall_timer(10ms, [&] {
      starts.push_back(time.elapsed());
      consume(4ms);
    }));
  }
  executor.spin_for(19ms);
  return starts;
}

TEST_F(Simulating, HasAsManyWorkersAsTheExecutor) {
  EXPECT_EQ(starts_with(1, false), (Times{10ms, 14ms, 18ms}));
  EXPECT_EQ(starts_with(2, false), (Times{10ms, 10ms, 14ms}));
  EXPECT_EQ(starts_with(3, false), (Times{10ms, 10ms, 10ms}));
  EXPECT_EQ(starts_with(3, true), (Times{10ms, 14ms, 18ms}));
}

TEST_F(Simulating, AMessageArrivesWhenItsSenderHasGotThatFar) {
  const VirtualTime time;
  const auto sender = std::make_shared<Node>("sender");
  const auto receiver = std::make_shared<Node>("receiver");
  const auto out = sender->create_publisher<int>("data", 1);
  const auto timer = sender->create_wall_timer(1s, [&] {
    for (int i = 0; i < 3; ++i) {
      consume(2ms);
      out->publish(i);
    }
  });
  Times arrivals;
  const auto in = receiver->create_subscription<int>(
      "data", 1, [&](const int&) { arrivals.push_back(time.elapsed()); });
  MultiThreadedExecutor executor(2);
  executor.add_node(sender);
  executor.add_node(receiver);
  executor.spin_for(1500ms);
  EXPECT_EQ(arrivals, (Times{1002ms, 1004ms, 1006ms}));
  EXPECT_EQ(time.elapsed(), 1500ms);
}

TEST_F(Simulating, TimersMadeDueByATickRunBeforeLaterMessages) {
  VirtualTime time;
  const auto node = std::make_shared<Node>("node");
  std::string calls;
  const auto out = node->create_publisher<int>("data", 1);
  const auto in = node->create_subscription<int>("data", 1, [&](const int&) { calls += 'm'; });
  const auto timer = node->create_wall_timer(10ms, [&] { calls += 't'; });
  EventsExecutor executor;
  executor.add_node(node);
  time.advance(10ms);
  out->publish(0);
  executor.spin_some();
  EXPECT_EQ(calls, "tm");
}

TEST_F(Simulating, ASpinEndsWhenNothingMoreCanHappen) {
  const VirtualTime time;
  EXPECT_THROW(VirtualTime(), std::logic_error);
  const Echo echo(5);
  spin(echo.node);
  EXPECT_EQ(echo.received, 5);
  EXPECT_EQ(time.elapsed(), 0ms);
}

}  // namespace
}  // namespace tactus::test
