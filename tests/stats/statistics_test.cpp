#include <thread>

#include "support/robot.hpp"

namespace tactus::test {
namespace {

using testing::ElementsAre;
using Counting = Timing;

TEST_F(Counting, IsExactInVirtualTime) {
  const VirtualTime time;
  EventsExecutor executor;
  const Robot robot(executor);
  EXPECT_TRUE(executor.statistics().callbacks.empty());
  executor.enable_statistics();
  executor.spin_for(109ms);

  const Statistics all = executor.statistics();
  EXPECT_EQ(all.elapsed, 109ms);
  std::vector<std::tuple<std::string, int, Duration, Duration, Duration, int>> rows;
  rows.reserve(all.callbacks.size());
  for (const CallbackStatistics& each : all.callbacks) {
    rows.emplace_back(to_string(each.callback), each.calls, each.waiting.mean, each.waiting.worst,
                      each.running.p50, each.deadline_misses);
  }
  EXPECT_THAT(rows, ElementsAre(std::tuple("/lidar timer 10ms", 10, 0ms, 0ms, 1ms, 0),
                                std::tuple("/map timer 20ms", 5, 1ms, 1ms, 2ms, 5),
                                std::tuple("/filter topic /points", 10, 1ms, 2ms, 3ms, 0)));
  const ChainStatistics& chain = all.chains.at(0);
  EXPECT_EQ(chain.passes, 10U);
  EXPECT_EQ(chain.latency.mean, 5ms);
  EXPECT_LE(abs(chain.latency.p50 - 4ms), 128us);
  EXPECT_EQ(chain.latency.p99, 6ms);
  EXPECT_EQ(chain.deadline_misses, 5U);  // To end at the deadline is to meet it.
  ASSERT_EQ(all.pools.size(), 1U);
  EXPECT_EQ(all.pools[0].calls, 25U);
  EXPECT_DOUBLE_EQ(all.pools[0].utilisation, 50.0 / 109);
}

TEST_F(Counting, PoolsCountFromTheLastSchedule) {
  const VirtualTime time;
  EventsExecutor executor;
  const Robot robot(executor);
  executor.enable_statistics();
  executor.spin_for(109ms);
  executor.set_schedule({});
  executor.spin_for(100ms);
  EXPECT_EQ(executor.statistics().callbacks.at(0).calls, 20U);
  EXPECT_DOUBLE_EQ(executor.statistics().pools.at(0).utilisation, 0.5);
}

TEST_F(Counting, KnowsOverwrittenMessagesAndSkippedPeriods) {
  const VirtualTime time;
  const auto node = std::make_shared<Node>("node");
  const auto out = node->create_publisher<int>("burst", 10);
  bool first = true;
  const auto timer = node->create_wall_timer(10ms, [&] {
    if (!std::exchange(first, false)) return;
    for (int i = 0; i < 5; ++i) out->publish(i);
    consume(35ms);
  });
  const auto in = node->create_subscription<int>("burst", 2, [](const int&) {});
  SingleThreadedExecutor executor;
  executor.enable_statistics();
  executor.add_node(node);
  executor.spin_for(65ms);
  executor.remove_node(node);  // Its figures stay.

  const auto callbacks = executor.statistics().callbacks;
  ASSERT_EQ(callbacks.size(), 2U);
  EXPECT_EQ(callbacks[0].calls, 4U);  // At 10, 45, 50 and 60 ms.
  EXPECT_EQ(callbacks[0].skipped_periods, 2U);
  EXPECT_EQ(callbacks[1].calls, 2U);
  EXPECT_EQ(callbacks[1].overwritten, 3U);
}

TEST_F(Counting, CanBeReadWhileSpinning) {
  constexpr int calls = 20000;
  Echo one(calls, "one");
  Echo other(calls, "other");
  MultiThreadedExecutor executor(2);
  executor.add_node(one.node);
  executor.add_node(other.node);
  executor.enable_statistics();
  std::thread spinner([&] { executor.spin(); });
  std::uint64_t before = 0;
  EXPECT_TRUE(eventually([&] {
    const Statistics all = executor.statistics();
    const std::uint64_t sum = all.callbacks.at(0).calls + all.callbacks.at(1).calls;
    EXPECT_LE(std::exchange(before, sum), sum);
    EXPECT_LE(sum, all.pools.at(0).calls);
    return sum == 2 * calls;
  }));
  executor.cancel();
  spinner.join();
}

TEST_F(Counting, TellsTheHandlerOfEachMiss) {
  const VirtualTime time;
  std::vector<std::tuple<std::string, std::string, Duration, Duration, Duration>> misses;
  EventsExecutor executor;
  const Robot robot(executor);
  executor.on_deadline_miss([&](const DeadlineMiss& miss) {
    misses.emplace_back(miss.callback.node, miss.chain, miss.deadline, miss.taken, time.elapsed());
  });
  executor.spin_for(39ms);
  EXPECT_THAT(misses, ElementsAre(std::tuple("/map", "", 2500us, 3ms, 23ms),
                                  std::tuple("/filter", "hot_path", 4ms, 6ms, 26ms)));
}

TEST_F(Counting, AStuckMissHandlerDelaysNoCallbackAndLosesNoCount) {
  constexpr int calls = 1000;
  const auto node = std::make_shared<Node>("node");
  const auto out = node->create_publisher<int>("late", calls);
  const auto in = node->create_subscription<int>("late", calls, [](const int&) { consume(5us); });
  Gate gate;
  std::atomic<std::uint64_t> reported = 0;
  std::atomic<std::uint64_t> unreported = 0;
  SingleThreadedExecutor executor;
  executor.set_schedule({.callbacks = {{.deadline = 1ns}}});
  executor.add_node(node);
  executor.on_deadline_miss([&](const DeadlineMiss& miss) {
    gate.pass();
    unreported += miss.unreported;
    ++reported;
  });
  for (int i = 0; i < calls; ++i) out->publish(i);
  executor.spin_all();
  EXPECT_EQ(executor.statistics().callbacks.at(0).deadline_misses, calls);
  gate.open();
  EXPECT_TRUE(eventually([&] { return reported + unreported == calls; }));
  EXPECT_GT(unreported, 0U);
}

// Each of these is a program of its own, since the environment is read once.
class CountingDeathTest : public testing::Test {
protected:
  CountingDeathTest() { GTEST_FLAG_SET(death_test_style, "threadsafe"); }

  static void begin(const char* value) {
    setenv("TACTUS_STATISTICS", value, 1);
    init(0, nullptr);
  }
};

TEST_F(CountingDeathTest, PrintsTheTableOfAnExecutorThatIsStillThereAtExit) {
  const auto program = [] {
    begin("1");
    static const VirtualTime time;
    static EventsExecutor executor;
    static const Robot robot(executor);
    executor.spin_for(109ms);
    std::exit(0);
  };
  EXPECT_EXIT(program(), testing::ExitedWithCode(0),
              "^callback +calls.*/filter topic /points +10 +1.00 ms.*hot_path +10 +5.00 ms.*"
              "default +1 +25 +45.9 %\n$");
}

TEST_F(CountingDeathTest, PrintsOneTableForExecutorsThatCameAndWent) {
  const auto program = [](const char* value) {
    begin(value);
    {
      const Echo echo(7);
      for (int i = 0; i < 10; ++i) spin_some(echo.node);
    }
    std::exit(0);
  };
  EXPECT_EXIT(
      program("1"), testing::ExitedWithCode(0),
      "^callback[^\n]*\n/echo topic /echo +7 [^\n]*\n\npool[^\n]*\ndefault +1 +7 [^\n]*\n$");
  EXPECT_EXIT(program("0"), testing::ExitedWithCode(0), "^$");
}

}  // namespace
}  // namespace tactus::test
