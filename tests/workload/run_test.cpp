#include "workload/run.hpp"

#include <gtest/gtest.h>

#include <tactus/schedule_file.hpp>

#include "config_file/document.hpp"
#include "workload/load.hpp"
#include "workload/work.hpp"

namespace tactus::workload {
namespace {

using namespace std::literals;

std::string example(const std::string& name) {
  return TACTUS_SOURCE_DIR "/examples/systems/" + name + ".yaml";
}

Results simulate(const System& system, RunOptions options = {.duration = 1s}) {
  options.virtual_time = true;
  return run(system, options);
}

System read(const std::string& text) { return read_system(detail::parse_document(text, "f")); }

const TimerResult& planner(const Results& results) { return results.timers.back(); }

TEST(Run, WhatIsUnderWayAtTheEndIsStillDelivered) {
  const System system = read(R"(
nodes:
  - {name: lidar, callbacks: [{timer: 100ms, work: 1ms, publish: points}]}
  - {name: filter, callbacks: [{topic: points, depth: 1, work: 5ms}]})");
  const Schedule schedule{
      .chains = {{"scan", {{Selector::all_of("lidar")}, {Selector::all_of("filter")}}}}};
  for (const Preset preset :
       {Preset::single, Preset::static_single, Preset::multi, Preset::events}) {
    const Results results = simulate(
        system, {.duration = 1s, .executor = preset, .schedule = schedule, .work_scale = 2});
    EXPECT_EQ(results.published, 10U);
    EXPECT_EQ(results.traffic.received, 10U);
    EXPECT_EQ(results.chains.at(0).latency.count(), 10U);
    EXPECT_EQ(results.chains.at(0).latency.min(), 12ms);
    EXPECT_EQ(results.chains.at(0).latency.max(), 12ms);
    EXPECT_NEAR(results.cpu_percent, 12, 0.5);
  }
}

TEST(Run, AReentrantGroupUsesEveryThread) {
  const auto received = [](const std::string& kind) {
    const System system = read("nodes: [{name: a, groups: {g: " + kind + R"(}, callbacks: [
      {timer: 10ms, publish: t}, {topic: t, depth: 1, work: 25ms, group: g}]}])");
    const Results results = simulate(system, {.duration = 1s, .threads = 4});
    EXPECT_EQ(results.traffic.received + results.traffic.lost, 100U);
    return results.traffic.received;
  };
  EXPECT_EQ(received("reentrant"), 100U);
  EXPECT_EQ(received("exclusive"), 41U);
}

TEST(Run, TheSchedulesOfAutowareProtectItsHotPath) {
  const System system = load_system(example("autoware"));
  const Duration work = Work({.primes = 4096}).nominal();
  const Results two_cores =
      simulate(system, {.duration = 2s, .schedule = load_schedule(example("autoware.schedule"))});
  EXPECT_EQ(two_cores.chains.at(0).latency.max(), 4 * work);
  EXPECT_EQ(planner(two_cores).interval.deviation(), 0ns);

  RunOptions overload{.duration = 3s, .work_scale = 5};
  const ChainResult plain = simulate(system, overload).chains.at(0);
  overload.schedule = load_schedule(example("autoware.one-thread.schedule"));
  const ChainResult scheduled = simulate(system, overload).chains.at(0);
  EXPECT_LT(plain.latency.count(), 20U);
  EXPECT_EQ(scheduled.drops, 0U);
  EXPECT_EQ(scheduled.latency.count(), 30U);
  // The first transform goes before the second driver, from whose start the chain counts.
  EXPECT_EQ(scheduled.latency.max(), 4 * 5 * work);
  EXPECT_GT(plain.latency.mean(), 4 * scheduled.latency.mean());
}

TEST(Run, AClientMeasuresTheRoundTrip) {
  const Results results = simulate(read(R"(
nodes:
  - {name: a, callbacks: [{timer: 100ms, call: s}, {timer: 100ms, call: absent}]}
  - {name: b, callbacks: [{service: s, work: 3ms}]})"));
  EXPECT_EQ(results.published, 20U);
  EXPECT_EQ(results.traffic.received, 20U);
  EXPECT_EQ(results.inputs.at(0).latency.mean(), 3ms);
}

TEST(Run, TasksWaitForTheirTrigger) {
  const auto calls = [](const std::string& trigger) {
    return simulate(read(R"(
nodes:
  - {name: a, callbacks: [{timer: 100ms, publish: x}, {timer: 250ms, offset: 1ms, publish: y}]}
  - {name: b, callbacks: [{task: t, inputs: [x, y], publish: z, )" +
                         trigger + "}]}"))
               .published -
           13;
  };
  EXPECT_EQ(calls("trigger: any"), 13U);
  EXPECT_EQ(calls("trigger: all"), 3U);
  EXPECT_EQ(calls("trigger: matching, tolerance: 2ms"), 1U);
}

TEST(Run, UnderLetTheLatencyDoesNotDependOnWorkOrThreads) {
  const System system = load_system(example("tasks"));
  for (const auto& [threads, scale] : {std::pair(1U, 1.0), {2, 0.1}, {4, 2}}) {
    const Results results =
        simulate(system, {.duration = 1s, .threads = threads, .work_scale = scale});
    // The camera's image of 52 ms is latched at 100, planned with by 150, and acted on by 165.
    EXPECT_EQ(results.chains.at(0).latency.min(), 113ms);
    EXPECT_EQ(results.chains.at(0).latency.max(), 113ms);
  }
}

TEST(Run, OnRealThreadsEveryMessageIsAccountedFor) {
  const System system = read(R"(
defaults: {depth: 1000}
nodes:
  - {name: a, copies: 2, callbacks: [{timer: 1ms, publish: t, call: s}]}
  - name: b
    groups: {g: reentrant}
    callbacks: [{topic: t, work: 20us, group: g, publish: u}, {service: s, group: g}]
  - {name: c, callbacks: [{task: all, inputs: u}]}
chains: {through: {path: [{node: a_*}, {node: b, topic: t}]}})");
  const Results results = run(system, {.duration = 100ms, .threads = 3});
  const std::uint64_t ticks = results.timers.at(0).calls + results.timers.at(1).calls;
  EXPECT_GT(ticks, 0U);
  EXPECT_EQ(results.published, 4 * ticks);
  EXPECT_EQ(results.traffic.received, 4 * ticks);
  EXPECT_EQ(results.traffic.lost, 0U);
  EXPECT_EQ(results.chains.at(0).latency.count(), ticks);
}

TEST(Run, WhatATaskOnlyReadsIsNoDropOfTheChainThatItStarts) {
  const Results results = simulate(read(R"(
nodes:
  - {name: a, callbacks: [{timer: 1ms, publish: fast}]}
  - {name: b, callbacks: [{task: t, period: 100ms, depth: 1, reads: [fast]}]}
chains: {x: {path: [{node: b}]}})"));
  EXPECT_EQ(results.chains.at(0).latency.count(), 10U);
  EXPECT_EQ(results.chains.at(0).drops, 0U);
}

TEST(Run, LoopsEnd) {
  const auto loop = [](const std::string& work) {
    return read(
        "nodes: [{name: a, callbacks: [{timer: 1s, publish: t}, {topic: t, publish: t, "
        "work: " +
        work + "}]}]");
  };
  EXPECT_LE(simulate(loop("100ms")).traffic.received, 22U);
  EXPECT_THROW(simulate(loop("0")), FileError);
}

TEST(Run, ExecutorsOfATopologyRunSideBySide) {
  System system = read(R"(
nodes: [{name: a, copies: 2, callbacks: [{timer: 100ms, work: 10ms}]}]
chains: {second: {path: [{node: a_2}]}})");
  const RunOptions options{.duration = 1s, .executor = Preset::static_single};
  EXPECT_EQ(simulate(system, options).chains.at(0).latency.max(), 20ms);
  system.nodes.at(1).executor = 5;
  EXPECT_EQ(simulate(system, options).chains.at(0).latency.max(), 10ms);
}

TEST(Run, EachExecutorOfASystemHasItsOwnThreadsAndFollowsTheSchedule) {
  const System system = read(R"(
executors: {wide: {threads: 3}}
nodes:
  - {name: a, copies: 3, callbacks: [{timer: 100ms, work: 10ms}]}
  - {name: b, copies: 3, executor: wide, callbacks: [{timer: 100ms, work: 10ms}]}
chains: {a: {path: [{node: a_3}]}, b: {path: [{node: b_3}]}})");
  const auto worst = [&](const RunOptions& options) {
    const Results results = simulate(system, options);
    return std::pair(results.chains.at(0).latency.max() / 1ms,
                     results.chains.at(1).latency.max() / 1ms);
  };
  EXPECT_EQ(worst({.duration = 1s}), std::pair(30L, 10L));
  EXPECT_EQ(worst({.duration = 1s, .threads = 2}), std::pair(20L, 20L));
  EXPECT_EQ(worst({.duration = 1s, .executor = Preset::single}), std::pair(30L, 30L));
  Schedule schedule{.callbacks = {{Selector::all_of("*_3"), 1}}};
  schedule.pools["default"] = {.threads = 1, .order = orders::priority};
  EXPECT_EQ(worst({.duration = 1s, .schedule = schedule}), std::pair(10L, 10L));
}

TEST(Run, APublisherCanSkipCallsAndItsMessagesCanBeUnderWay) {
  const Results results = simulate(read(R"(
nodes:
  - {name: a, callbacks: [{timer: 10ms, publish: [{topic: x, every: 4, transport: 55ms}, y]}]}
  - {name: b, callbacks: [{topic: x, work: 2ms}, {topic: y}]}
chains: {far: {path: [{node: a}, {node: b, topic: x}]}, near: {path: [{node: a}, {topic: y}]},
         there: {path: [{topic: x}]}})"));
  EXPECT_EQ(results.traffic.lost, 0U);
  EXPECT_EQ(results.chains.at(0).latency.count(), 25U);
  EXPECT_EQ(results.chains.at(0).latency.mean(), 57ms);
  EXPECT_EQ(results.chains.at(1).latency.count(), 100U);
  EXPECT_EQ(results.chains.at(1).latency.max(), 0ms);
  EXPECT_EQ(results.chains.at(2).latency.max(), 2ms);  // A release is the arrival.
}

TEST(Run, EndsWithMessagesStillUnderWay) {
  const Results results = simulate(read(R"(
nodes: [{name: a, callbacks: [{timer: 100ms, publish: [{topic: x, transport: 1h}]}, {topic: x}]}])"));
  EXPECT_EQ(results.published, 10U);
  EXPECT_EQ(results.traffic.received, 0U);
}

}  // namespace
}  // namespace tactus::workload
