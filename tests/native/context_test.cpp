#include <csignal>
#include <cstdio>

#include "native/support.hpp"
#include "support/threads.hpp"

namespace tactus::test {
namespace {

using Context = WithNode;
using Timers = InVirtualTime;

TEST_F(Context, CtrlCEndsTheSpinAndRunsTheActionsOnce) {
  static std::atomic<int> actions;
  actions = 0;
  on_shutdown([] { ++actions; });
  auto timer = node->create_one_shot_timer(0ms, [] { std::raise(SIGINT); });
  spin(node);
  EXPECT_FALSE(ok());
  ASSERT_TRUE(eventually([] { return actions == 1; }));
  init();
  EXPECT_TRUE(ok());
  shutdown();
  EXPECT_EQ(actions, 1);
}

TEST_F(Context, ARemovalFromASpinCallsConditionWaitsForTheCallback) {
  Gate gate;
  std::atomic<bool> has_ended = false;
  auto timer = node->create_one_shot_timer(0ms, [&] {
    gate.pass();
    has_ended = true;
  });
  MultiThreadedExecutor threads(2);
  threads.add_node(node);
  std::jthread opener;
  threads.spin_until([&] {
    EXPECT_TRUE(gate.reached_by());
    opener = std::jthread([&, remover = gettid()] {
      EXPECT_TRUE(falls_asleep(remover));
      gate.open();
    });
    threads.remove_node(node);
    EXPECT_TRUE(has_ended);
    return true;
  });
}

TEST_F(Context, ASignalThatReachesASleepingThreadIsHeard) {
  ASSERT_TRUE(eventually([] { return !threads_named("tactus-signals").empty(); }));
  const int thread = threads_named("tactus-signals").front();
  ASSERT_TRUE(falls_asleep(thread));
  ASSERT_EQ(tgkill(getpid(), thread, SIGINT), 0);
  EXPECT_TRUE(eventually([] { return !ok(); }));
}

TEST_F(Context, ExitWaitsForTheActionsOfASignal) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto program = [&] {
    static std::atomic<bool> is_exiting{false};
    std::atexit([] { is_exiting = true; });  // Runs before the library's, which came earlier.
    on_shutdown([main_thread = gettid()] {
      if (eventually([] { return is_exiting.load(); }) && falls_asleep(main_thread)) {
        std::fputs("motors off", stderr);
      }
    });
    std::raise(SIGTERM);
    spin(node);
    std::exit(0);
  };
  EXPECT_EXIT(program(), testing::ExitedWithCode(0), "motors off");
}

TEST_F(Context, ShutdownEndsASleepingRate) {
  Rate rate(1h);
  std::thread sleeper([&] { EXPECT_FALSE(rate.sleep()); });
  shutdown();
  sleeper.join();
  EXPECT_FALSE(rate.sleep());
}

TEST_F(Context, NamesResolveInTheNamespace) {
  const Node arm("control", "arm");
  EXPECT_EQ(arm.get_fully_qualified_name(), "/arm/control");
  EXPECT_EQ(arm.resolve("joints"), "/arm/joints");
  EXPECT_EQ(arm.resolve("~/state"), "/arm/control/state");
  EXPECT_EQ(arm.resolve("/tf"), "/tf");
  EXPECT_EQ(node->resolve("scan"), "/scan");
  for (const char* bad : {"", "/", "a//b", "a/"}) {
    EXPECT_THROW(std::ignore = arm.resolve(bad), std::invalid_argument) << bad;
  }
  EXPECT_THROW(Node("a/b"), std::invalid_argument);
  EXPECT_THROW(Node("a", "/b/"), std::invalid_argument);
}

TEST_F(Context, AGroupOfAnotherNodeIsRefused) {
  Node other("other");
  EXPECT_THAT(
      [&] { auto timer = node->create_wall_timer(1s, {}, other.get_default_callback_group()); },
      ThrowsMessage<std::invalid_argument>(AllOf(HasSubstr("/robot"), HasSubstr("/other"))));
}

TEST_F(Timers, RateKeepsItsGridAndSkipsWhatItMissed) {
  Rate rate(100.0);
  std::vector<long> woken;
  for (const auto work : {3ms, 25ms, 1ms, 0ms}) {
    consume(work);
    ASSERT_TRUE(rate.sleep());
    woken.push_back(milliseconds());
  }
  EXPECT_THAT(woken, ElementsAre(10, 35, 40, 50));
  EXPECT_EQ(rate.skipped_periods(), 1U);
  EXPECT_THROW(Rate(0.0), std::invalid_argument);
}

TEST_F(Timers, CancelAndResetMoveTheGrid) {
  std::vector<long> calls;
  auto timer = node->create_wall_timer(0.01s, [&] { calls.push_back(milliseconds()); });
  executor.add_node(node);
  executor.spin_for(25ms);
  EXPECT_EQ(timer->time_until_trigger(), 5ms);
  timer->cancel();
  EXPECT_TRUE(timer->is_canceled());
  executor.spin_for(20ms);
  timer->reset();
  executor.spin_for(21ms);
  timer->reset_at(now() + 1ms);
  executor.spin_for(12ms);
  EXPECT_THAT(calls, ElementsAre(10, 20, 55, 65, 67, 77));
  EXPECT_THROW(std::ignore = node->create_wall_timer(-1ms), std::invalid_argument);
}

TEST_F(Timers, AOneShotFiresOnceForEachReset) {
  std::vector<long> calls;
  auto timer = node->create_one_shot_timer(10ms, [&] { calls.push_back(milliseconds()); });
  spin_for(node, 50ms);
  timer->reset();
  spin_for(node, 50ms);
  EXPECT_THAT(calls, ElementsAre(10, 60));
}

}  // namespace
}  // namespace tactus::test
