// Pools of several threads, and shared cores. Each figure is worked out in its comment.

#include <gmock/gmock.h>

#include "analysis/sample.hpp"

namespace tactus::analysis {
namespace {

std::string timer_of(int work_ms) {
  return "{timer: 100ms, work: " + std::to_string(work_ms) + "ms}";
}

constexpr std::array all_orders{"round_robin", "fifo", "priority", "edf"};

TEST(Threads, LeaveNoWaitIfThereIsOneForEachGroup) {
  for (const char* order : all_orders) {
    const std::string set = nodes({timer_of(90), timer_of(80), timer_of(70)});
    EXPECT_EQ(ms(analysis_of(set, "", {order, 3}).callbacks), (Ms{90, 80, 70})) << order;
  }
}

TEST(Threads, DoNotHelpAnExclusiveGroupButAReentrantOne) {
  const auto in_group = [](const std::string& kind) {
    return "nodes: [{name: a, groups: {g: " + kind +
           "}, callbacks: [{timer: 100ms, work: 10ms, group: g, copies: 2}]}]";
  };
  for (const char* order : all_orders) {
    EXPECT_EQ(ms(analysis_of(in_group("exclusive"), "", {order, 4}).callbacks), (Ms{20, 20}));
    EXPECT_EQ(ms(analysis_of(in_group("reentrant"), "", {order, 4}).callbacks), (Ms{10, 10}));
  }
}

TEST(Threads, LetAReentrantCallbackOverlapWithItself) {
  const std::string set =
      "nodes: [{name: a, groups: {g: reentrant}, callbacks: [{timer: 10ms, work: 15ms, group: "
      "g}]}]";
  EXPECT_EQ(ms(analysis_of(set, "", {"priority", 3}).callbacks), Ms{15});
  EXPECT_EQ(ms(analysis_of(set, "", {"priority", 1}).callbacks), Ms{no_bound});
}

TEST(Threads, MakeTheMostUrgentWaitForTheShortestOfTheLongestCalls) {
  const std::string set =
      nodes({timer_of(1), timer_of(30), timer_of(20), timer_of(10), timer_of(5)});
  for (const char* order : {"priority", "edf"}) {
    const auto bound_on = [&](std::size_t threads) {
      const std::string schedule = "callbacks: [{node: a, priority: 1, deadline: 2ms}]";
      return ms(analysis_of(set, schedule, {order, threads}).callbacks)[0];
    };
    EXPECT_EQ((Ms{bound_on(1), bound_on(2), bound_on(3), bound_on(5)}), (Ms{31, 21, 11, 1}))
        << order;
  }
}

TEST(Threads, LetAChainWaitForLessUrgentCallsOnlyOnce) {
  const std::string set =
      nodes({"{timer: 100ms, work: 1ms, publish: [x]}", "{topic: x, work: 2ms, publish: [y]}",
             "{topic: y, work: 3ms}", "{timer: 11ms, work: 10ms}", "{timer: 11ms, work: 10ms}"});
  const std::string schedule =
      "chains: {c: {priority: 1, path: [{node: a}, {node: b}, {node: c}]}}";
  EXPECT_EQ(ms(analysis_of(set, schedule, {"priority", 2}).chains), Ms{10 + 1 + 2 + 3});
}

TEST(Threads, AllowForTheLocalQueuesOfABusyPool) {
  // Under both orders, a callback waits for the four events that were there first, on two threads,
  // and for two more calls that run. Only `fifo` can keep it out of sight for a millisecond.
  const std::string other = "{timer: 500us, work: 200us}";
  const std::string set = nodes({"{timer: 100ms, work: 100us}", other, other, other, other});
  EXPECT_EQ(ms(analysis_of(set, "", {"priority", 2}).callbacks)[0], 0.7);
  EXPECT_EQ(ms(analysis_of(set, "", {"fifo", 2}).callbacks)[0], 1.7);
}

TEST(Threads, BoundLargeSystemsByTheLongestPath) {
  // Three cores of work, and no group has more than 1 ms of it.
  const std::string set = "nodes: [{name: a, copies: 300, callbacks: [" + timer_of(1) + "]}]";
  const Analysis result = analysis_of(set, "", {"round_robin", 10});
  EXPECT_THAT(ms(result.callbacks), testing::Each(1 + 29.9));
  EXPECT_EQ(result.callbacks[0].basis, "longest path");
}

TEST(Cores, GoToTheHighestOsPriorities) {
  const std::string schedule =
      "pools: {high: {policy: fifo, os_priority: 9}, low: {policy: fifo, os_priority: 1}}\n"
      "callbacks: [{node: a, pool: high}, {node: b, pool: low}]";
  const auto on = [&](Ticks cores) {
    const std::string set = nodes({timer_of(10), timer_of(4), timer_of(20)});
    return ms(analysis_of(set, schedule, {.cores = cores}).callbacks);
  };
  EXPECT_EQ(on(3), (Ms{10, 4, 20}));
  EXPECT_EQ(on(2), (Ms{10, 4, 20 + 4}));  // Both others run at once for 4 ms at most.
  EXPECT_EQ(on(1), (Ms{10, 14, 34}));
}

TEST(Cores, LimitTheThreadsOfOnePool) {
  const std::string set = nodes({timer_of(10), timer_of(10), timer_of(10)});
  EXPECT_EQ(ms(analysis_of(set, "", {"fifo", 3, 2}).callbacks), (Ms{20, 20, 20}));
  EXPECT_EQ(ms(analysis_of(set, "pools: {default: {threads: 3, cpus: [0]}}").callbacks),
            (Ms{30, 30, 30}));
}

TEST(Publishers, ThatSkipCallsAddLessLoadAndTransportAddsLatency) {
  const Analysis result = analysis_of(
      nodes({"{timer: 10ms, work: 1ms, publish: [{topic: x, every: 4, transport: 5ms}]}",
             "{topic: x, work: 20ms}"}),
      "pools: {p: {}}\nchains: {c: {path: [{node: a}, {node: b}]}}\n"
      "callbacks: [{node: b, pool: p}]");
  EXPECT_NEAR(result.loads[1], 0.5, 1e-9);
  EXPECT_EQ(ms(result.chains), Ms{1 + 5 + 20});
}

}  // namespace
}  // namespace tactus::analysis
