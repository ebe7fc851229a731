#include "trace_reader/combine.hpp"

#include <gmock/gmock.h>

#include "trace_reader/sample.hpp"
#include "trace_reader/small_trace.hpp"

namespace tactus::recording {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Pair;

/// The origin and the end of each complete pass, in ms.
std::vector<std::pair<int, int>> passes_of(const Recording& run) {
  std::vector<std::pair<int, int>> passes;
  for (const Step& step : run.chains.at(0).steps) {
    if (step.stage + 1 == run.chains[0].stages)
      passes.emplace_back(step.origin / 1ms, step.call.end / 1ms);
  }
  std::ranges::sort(passes);
  return passes;
}

class TwoProcesses : public testing::Test {
protected:
  SmallTrace sensor{"sensor", 0, 2};
  SmallTrace motor{"motor", 3, 2};
  const int scan = sensor.callback("/lidar", "", 0);
  const int drive = motor.callback("/motor", "/scan", 1);
};

TEST_F(TwoProcesses, ShareATimeAxisAndAChain) {
  sensor.call(scan, 10, 11, 13).publishes("a", 12);
  motor.call(drive, 15, 16, 18).takes("a", 12);
  const Recording run = combined({motor, sensor});
  EXPECT_THAT(gaps(run), IsEmpty());
  EXPECT_EQ(run.chains.size(), 1);
  EXPECT_THAT(passes_of(run), ElementsAre(Pair(10, 18)));
  const Call& call = run.threads.at(1).calls.at(0);
  EXPECT_EQ(run.processes.at(run.threads[1].process).name, "motor");
  EXPECT_EQ(std::tuple(call.release, call.transport), std::tuple(15ms, 3ms));
  EXPECT_EQ(run.callbacks.at(call.cause).info.node, "/lidar");
  EXPECT_NE(run.callbacks[0].pool, run.callbacks[1].pool);
  EXPECT_NE(run.callbacks[0].group, run.callbacks[1].group);
}

TEST_F(TwoProcesses, LinkAMessageToItsOwnCallAndNotTheLatest) {
  for (const int time : {10, 20, 30})
    sensor.call(scan, time, time, time + 2).publishes("a", time + 1);
  motor.call(drive, 12, 35, 36).takes("a", 11).call(drive, 22, 36, 37).takes("a", 31);
  EXPECT_THAT(passes_of(combined({sensor, motor})), ElementsAre(Pair(10, 36), Pair(30, 37)));
}

TEST_F(TwoProcesses, GiveNoLinkToAMessageThatNoTracedCallPublished) {
  sensor.call(scan, 10, 10, 12).publishes("a", 11);
  sensor.dropped_call(scan, 20).publishes("a", 21);
  motor.call(drive, 12, 12, 13).takes("other", 11).call(drive, 13, 13, 14).takes("a", 11, 2);
  motor.call(drive, 22, 22, 23).takes("a", 21);
  motor.dropped_call(drive, 30).takes("a", 11).dropped_call(99, 31).takes("a", 11);
  const Recording run = combined({sensor, motor});
  EXPECT_THAT(passes_of(run), IsEmpty());
  ASSERT_EQ(run.callbacks.size(), 2);
  EXPECT_EQ(run.callbacks[1].unlinked, 3);
}

TEST_F(TwoProcesses, TellPublishingsThatOverlapApartOnlyWhereThatIsCertain) {
  sensor.call(scan, 8, 8, 12)
      .publishes("a", 11, 0, 10)
      .call(scan, 9, 9, 12)
      .publishes("a", 11, 2, 8);
  motor.call(drive, 12, 12, 13).takes("a", 11, 1).call(drive, 13, 13, 14).takes("a", 11, 5);
  // Both of these lie within both publishings.
  sensor.call(scan, 18, 18, 22)
      .publishes("a", 21, 0, 10)
      .call(scan, 19, 19, 22)
      .publishes("a", 21, 2, 8);
  motor.call(drive, 22, 22, 23).takes("a", 21, 4).call(drive, 23, 23, 24).takes("a", 21, 5);
  // One of these is from a thread that is not traced.
  sensor.call(scan, 30, 30, 32).publishes("a", 31, 0, 10);
  motor.call(drive, 32, 32, 33).takes("a", 31, 4).call(drive, 33, 33, 34).takes("a", 31, 5);
  EXPECT_THAT(passes_of(combined({sensor, motor})), ElementsAre(Pair(8, 13), Pair(9, 14)));
}

TEST_F(TwoProcesses, FollowTheSteadyClockOfOneMachineAndTheSystemClocksOfTwo) {
  sensor.call(scan, 10, 10, 12).publishes("a", 11);
  const auto run_on = [&](const SmallTrace::Machine& machine) {
    SmallTrace other("motor", 3, 2, machine);
    other.call(other.callback("/motor", "/scan", 1), 15, 15, 16).takes("a", 11);
    return combined({sensor, other});
  };
  EXPECT_THAT(passes_of(run_on({.system_error_ms = 60'000})), ElementsAre(Pair(10, 16)));
  const Recording apart = run_on({.boot = "second", .uptime_ms = 77, .system_error_ms = 2});
  EXPECT_THAT(passes_of(apart), ElementsAre(Pair(10, 18)));
  EXPECT_THAT(gaps(apart), ElementsAre(HasSubstr("2 machines")));
}

TEST_F(TwoProcesses, OneAfterTheOtherAreCalledTwoRuns) {
  sensor.call(scan, 1, 1, 2);
  motor.call(drive, 5, 5, 6);
  EXPECT_THAT(gaps(combined({sensor, motor})), ElementsAre(HasSubstr("2 runs")));
}

TEST(Combined, BranchesKeepTheirOwnOrigins) {
  SmallTrace sensors("sensors", 0, 3);
  SmallTrace rest("rest", 0, 3);
  sensors.call(sensors.callback("/front", "", 0), 10, 10, 12)
      .publishes("f", 11)
      .publishes("debug", 11);
  sensors.call(sensors.callback("/rear", "", 0), 14, 14, 16).publishes("r", 15);
  const int front = rest.callback("/fusion", "/front", 1);
  const int rear = rest.callback("/fusion", "/rear", 1);
  rest.call(front, 12, 12, 13).takes("f", 11).call(rear, 16, 16, 18).takes("r", 15);
  rest.new_executor();
  rest.call(rest.callback("/left", "/fused", 2), 17, 18, 19, rear);
  rest.call(rest.callback("/right", "/fused", 2), 17, 19, 20, rear);
  EXPECT_THAT(passes_of(combined({sensors, rest})), ElementsAre(Pair(14, 19), Pair(14, 20)));
}

TEST(Combined, ATimerContinuesOnceWhatItsOwnNodeStoredLast) {
  // The timer has a stage of its own, or shares the subscription's.
  for (const int timer_stage : {2, 1}) {
    SmallTrace sensor("sensor", 0, timer_stage + 2);
    SmallTrace rest("rest", 0, timer_stage + 2);
    const int scan = sensor.callback("/lidar", "", 0);
    const int store = rest.callback("/planner", "/scan", 1);
    const int plan = rest.callback("/planner", "", timer_stage);
    const int other = rest.callback("/other", "", timer_stage);
    const int drive = rest.callback("/motor", "/plan", timer_stage + 1);
    for (const int time : {10, 20}) {
      sensor.call(scan, time, time, time + 1).publishes("a", time);
      rest.call(store, time + 1, time + 1, time + 2).takes("a", time);
    }
    for (const auto& [timer, time] : {std::pair(plan, 5), {other, 25}, {plan, 30}, {plan, 40}}) {
      rest.call(timer, time, time, time + 2).call(drive, time + 1, time + 2, time + 3, timer);
    }
    EXPECT_THAT(passes_of(combined({sensor, rest})), ElementsAre(Pair(20, 33))) << timer_stage;
  }
}

TEST(Combined, AMessageWithoutASenderOverwritesAStoredPass) {
  SmallTrace sensor("sensor", 0, 3);
  SmallTrace rest("rest", 0, 3);
  sensor.call(sensor.callback("/lidar", "", 0), 10, 10, 12).publishes("a", 11);
  const int store = rest.callback("/planner", "/scan", 1);
  const int plan = rest.callback("/planner", "", 2);
  rest.call(store, 12, 12, 13).takes("a", 11).call(plan, 30, 30, 31);
  EXPECT_THAT(passes_of(combined({sensor, rest})), ElementsAre(Pair(10, 31)));
  rest.call(store, 22, 22, 23).takes("a", 21);
  EXPECT_THAT(passes_of(combined({sensor, rest})), IsEmpty());
}

TEST(Combined, AJoinContinuesWhenAMessageFromOffTheChainCompletesIt) {
  SmallTrace sensors("sensors", 0, 3);
  SmallTrace rest("rest", 0, 3);
  sensors.call(sensors.callback("/front", "", 0), 10, 10, 12).publishes("f", 11);
  const int front = rest.callback("/fusion", "/front", 1);
  const int rear = rest.callback("/fusion", "/rear", 1);
  const int drive = rest.callback("/motor", "/fused", 2);
  rest.call(front, 12, 12, 13).takes("f", 11).call(rear, 16, 16, 18).takes("r", 15);
  rest.call(drive, 17, 18, 19, rear);
  rest.call(rear, 26, 26, 28).takes("r", 25).call(drive, 27, 28, 29, rear);
  EXPECT_THAT(passes_of(combined({sensors, rest})), ElementsAre(Pair(10, 19)));
}

TEST(Combined, AMessageOverrulesTheCallThatAnnouncedIt) {
  SmallTrace trace("robot", 0, 2);
  const int scan = trace.callback("/lidar", "", 0);
  const int drive = trace.callback("/motor", "/scan", 1);
  trace.call(scan, 10, 10, 12).publishes("a", 11).call(scan, 12, 12, 14).publishes("a", 13);
  trace.call(drive, 11, 14, 15, scan).takes("a", 13);
  trace.call(scan, 20, 20, 22).publishes("a", 21).call(drive, 21, 22, 23, scan).takes("b", 21);
  EXPECT_THAT(passes_of(combined({trace})), ElementsAre(Pair(12, 15)));
}

TEST(Combined, ACauseWithTwoCallsAtOnceNamesNoSender) {
  SmallTrace trace("robot", 0, 2);
  const int scan = trace.callback("/lidar", "", 0);
  trace.call(scan, 10, 10, 14).call(scan, 12, 12, 16).new_executor();
  const int drive = trace.callback("/motor", "/scan", 1);
  trace.call(drive, 11, 20, 21, scan).call(drive, 13, 21, 22, scan).call(drive, 15, 22, 23, scan);
  const Recording run = combined({trace});
  EXPECT_THAT(passes_of(run), ElementsAre(Pair(10, 21), Pair(12, 23)));
  EXPECT_EQ(run.callbacks.at(1).unlinked, 1);
}

TEST(Combined, ExecutorsThatFollowEachOtherShareCallbacksAndTwinsStayApart) {
  SmallTrace trace("loop", 0, 2);
  for (int time = 10; time < 40; time += 10) {
    trace.new_executor();
    const int one = trace.callback("/node", "", 0);
    const int twin = trace.callback("/node", "", -1);
    trace.callback("/node", "/silent", -1);
    trace.call(one, time, time, time + 2).call(twin, time, time + 2, time + 3);
    trace.call(trace.callback("/node", "/in", 1), time + 1, time + 3, time + 4, one);
  }
  const Recording run = combined({trace});
  EXPECT_EQ(std::tuple(run.callbacks.size(), run.pools.size(), run.chains.size()),
            std::tuple(4, 1, 1));
  EXPECT_THAT(calls_by_callback(run),
              ElementsAre(testing::SizeIs(3), testing::SizeIs(3), IsEmpty(), testing::SizeIs(3)));
  EXPECT_THAT(passes_of(run), ElementsAre(Pair(10, 14), Pair(20, 24), Pair(30, 34)));
}

TEST(Combined, CallbacksOfOneNameThatRunSideBySideStayApart) {
  SmallTrace trace("two", 0, 1);
  const int one = trace.callback("/node", "/tf", -1);
  trace.call(one, 1, 1, 2).call(one, 5, 5, 6).new_executor();
  trace.call(trace.callback("/node", "/tf", -1), 3, 3, 4);
  EXPECT_EQ(combined({trace}).callbacks.size(), 2);
}

TEST(Combined, ATraceOfTheFirstReleaseKeepsItsPasses) {
  const Recording run = combine({load(sample_path)}, sample_path);
  EXPECT_THAT(passes_of(run), ElementsAre(Pair(100, 106), Pair(200, 214)));
  EXPECT_FALSE(run.chains[0].is_linked);
  EXPECT_TRUE(run.virtual_time);
  EXPECT_EQ(std::tuple(run.callbacks.size(), run.pools.size()), std::tuple(4, 2));
  EXPECT_THAT(gaps(run), ElementsAre(HasSubstr("12 calls are missing")));
}

}  // namespace
}  // namespace tactus::recording
