#include <gmock/gmock.h>

#include "analysis/from_trace.hpp"
#include "analysis/priorities.hpp"
#include "analysis/trace_schedule.hpp"
#include "analysis/traced_run.hpp"
#include "trace_reader/sample.hpp"
#include "trace_reader/skip.hpp"
#include "trace_reader/small_trace.hpp"

namespace tactus::analysis {
namespace {

using namespace std::chrono_literals;
using recording::SmallTrace;
using testing::HasSubstr;

Analysis analysis_of_trace(const recording::Recording& trace) {
  return analyse(model_of(Observation(trace)));
}

recording::Recording trace_of(const std::string& system, const std::string& schedule = "") {
  return TracedRun(system_from(system), {.duration = 1s, .schedule = schedule_from(schedule)})
      .trace;
}

Id id_of(const recording::Recording& trace, const std::string& name) {
  const auto text_of = [](const recording::Callback& it) { return to_string(it.info); };
  return std::ranges::find(trace.callbacks, name, text_of) - trace.callbacks.begin();
}

TEST(Trace, GivesItsLongestCalls) {
  const Model model = model_of(Observation(recording::load_combined(recording::sample_path)));
  const Analysis result = analyse(model);
  EXPECT_TRUE(model.measured);
  EXPECT_EQ(ms(result.callbacks), (Ms{14, 14, 14, 4}));
  EXPECT_EQ(ms(result.chains), Ms{14});
  EXPECT_FALSE(result.meets_deadlines());
}

TEST(Trace, GivesNoBoundThatItExceeds) {
  // Where calls were dropped, a wait cannot be put down to the calls that are left.
  const std::string late =
      recording::sample(R"("callback":4,"release":200000)", R"("callback":4,"release":190000)");
  const Finding finding =
      analyse(model_of(Observation(recording::parse(late, "t.json")))).callbacks[3];
  EXPECT_EQ(finding.bound, unbounded);
  EXPECT_THAT(finding.basis, HasSubstr("the trace shows 14.0 ms"));
}

TEST(Trace, OfAutowareGivesAtMostTwiceItsWorstPass) {
  const workload::System system = workload::load_system(examples + "autoware.yaml");
  for (const std::string name :
       {"", "autoware.one-thread.schedule.yaml", "autoware.schedule.yaml"}) {
    const Schedule schedule =
        name.empty() ? Schedule{} : detail::load_schedule_for_any_machine(examples + name);
    const TracedRun run(system, {.duration = 1300ms, .schedule = schedule});
    const Model model = model_of(Observation(run.trace));
    EXPECT_THAT(
        analyse(model).chains.at(0).bound,
        testing::AllOf(testing::Ge(model.chains[0].seen), testing::Le(2 * model.chains[0].seen)))
        << name;
  }
}

TEST(Trace, ShowsAJoinButNotTwoSubscriptionsThatEachSend) {
  const auto joins_with = [](const std::string& keys) {
    const std::string member = keys + "work: 2ms, publish: [z]}";
    const recording::Recording trace =
        trace_of(nodes({"{timer: 70ms, publish: [x]}", "{timer: 100ms, publish: [y]}",
                        "{topic: x, " + member + ", {topic: y, " + member, "{topic: z}"}) +
                 "chains: {c: {path: [[{node: a}, {node: b}], {node: c}]}}");
    return Observation(trace).joins.size();
  };
  EXPECT_EQ(joins_with("join: j, "), 1U);
  EXPECT_EQ(joins_with(""), 0U);
}

TEST(Trace, ShowsNoJoinOfTwoSubscriptionsToOneTopic) {
  const recording::Recording trace =
      trace_of(nodes({"{timer: 100ms, publish: [x]}",
                      "{topic: x, work: 2ms, publish: [z]}, {topic: x}", "{topic: z}"}) +
               "chains: {c: {path: [{node: a}, {node: b}, {node: c}]}}");
  EXPECT_THAT(Observation(trace).joins, testing::IsEmpty());
}

TEST(Trace, ShowsASenderThatSkipsCalls) {
  const recording::Recording trace =
      trace_of(nodes({"{timer: 10ms, publish: [{topic: x, every: 5}]}", "{topic: x, work: 20ms}"}),
               "pools: {p: {}}\ncallbacks: [{node: b, pool: p}]");
  const Observation seen(trace);
  const Id receiver = id_of(trace, "/b topic /x");
  const Link& link = seen.callbacks.at(receiver).links.at(0);
  EXPECT_TRUE(link.is_regular);
  EXPECT_EQ(link.every, 5);
  EXPECT_EQ(ms(analysis_of_trace(trace).callbacks)[receiver], 20);
}

TEST(Trace, LetsDataBeStoredBeforeATimerReadsIt) {
  const recording::Recording trace =
      trace_of(nodes({"{timer: 100ms, work: 1ms, publish: [x]}",
                      "{topic: x, work: 5ms}, {timer: 30ms, work: 2ms, reads: [x]}"}),
               "pools: {p: {}}\ncallbacks: [{node: a, pool: p}]\n"
               "chains: {c: {path: [{node: a}, {node: b, timer: 30ms}]}}");
  // The chain does not name the subscription. That and the timer can each wait for the other.
  EXPECT_EQ(ms(analysis_of_trace(trace).chains), Ms{1 + 7 + 30 + 7});
}

TEST(Trace, OfALoopHasBounds) {
  // Each tick goes round twice.
  const recording::Recording trace =
      trace_of(nodes({"{timer: 100ms, publish: [x]}", "{topic: x, work: 1ms, publish: [y]}",
                      "{topic: y, work: 1ms, publish: [{topic: x, every: 2}]}"}));
  EXPECT_THAT(ms(analysis_of_trace(trace).callbacks),
              testing::Each(testing::AllOf(testing::Gt(0), testing::Lt(10))));
}

TEST(Trace, BoundsTheReceiverOfACallbackThatHasNoBound) {
  const recording::Recording trace =
      trace_of(nodes({"{timer: 10ms, work: 20ms, publish: [x]}", "{topic: x, work: 3ms}"}),
               "pools: {p: {}}\ncallbacks: [{node: b, pool: p}]");
  const Ms bounds = ms(analysis_of_trace(trace).callbacks);
  EXPECT_EQ(bounds.at(id_of(trace, "/a timer 10ms")), no_bound);
  EXPECT_EQ(bounds.at(id_of(trace, "/b topic /x")), 3);
}

TEST(Trace, CountsOneLongCallOnce) {
  const auto time_for_work = [calls = 0](Duration work) mutable {
    return ++calls == 5 ? 25ms : work;
  };
  const TracedRun run(system_from(nodes({"{timer: 10ms, publish: [x]}", "{topic: x, work: 1ms}"})),
                      {.duration = 1s,
                       .schedule = schedule_from("pools: {p: {}}\ncallbacks: [{node: b, pool: p}]"),
                       .time_for_work = time_for_work});
  // The long call, and two that come during it, at the mean of 1.24 ms.
  EXPECT_EQ(ms(analysis_of_trace(run.trace).callbacks).at(id_of(run.trace, "/b topic /x")), 27.48);
}

// A lidar in one process, and a motor in another that has its messages 3 ms after the call's end.
// The first takes `first_transport`.
recording::Recording robot(int first_transport = 3) {
  SmallTrace sensing("sensing", 0, 2);
  SmallTrace acting("acting", 0, 2);
  const int lidar = sensing.callback("/lidar", "", 0);
  const int motor = acting.callback("/motor", "/scan", 1);
  for (int time = 100; time <= 1000; time += 100) {
    const int arrival = time + 2 + (time == 100 ? first_transport : 3);
    sensing.call(lidar, time, time, time + 2).publishes("p", time + 1);
    acting.call(motor, arrival, arrival, arrival + 4).takes("p", time + 1);
  }
  return recording::combined({sensing, acting});
}

TEST(Trace, OfSeveralProcessesAddsTheTransport) {
  const recording::Recording trace = robot();
  const Observation seen(trace);
  for (const Model& model : {model_of(seen), model_of(seen, schedule_of(trace), {})}) {
    EXPECT_EQ(model.pools.size(), 2U);
    EXPECT_THAT(model.pools, testing::Contains(testing::Field(&Pool::name, "default of acting")));
    EXPECT_EQ(model.chains.at(0).handovers.at(1).transport, 3'000'000);
    EXPECT_EQ(ms(analyse(model).chains), Ms{2 + 3 + 4});
  }
  // On one core, each can wait for the other.
  EXPECT_EQ(ms(analyse(model_of(seen, 1)).chains), Ms{6 + 3 + 6});
}

TEST(Trace, CanLeaveOutTheStart) {
  recording::Recording trace = robot(60);
  EXPECT_EQ(ms(analysis_of_trace(trace).chains), Ms{2 + 60 + 4});
  // Between the first call and its receiver, which is then no sign of another publisher.
  recording::skip_until(150ms, trace);
  EXPECT_EQ(ms(analysis_of_trace(trace).chains), Ms{2 + 3 + 4});
  EXPECT_EQ(trace.chains.at(0).steps.size(), 2U * 9);
}

TEST(Trace, CountsTheTimeToWakeOneOfSeveralThreads) {
  SmallTrace trace("robot", 0, 1);
  trace.text.replace(trace.text.find(R"("threads":1)"), 11, R"("threads":2)");
  const int timer = trace.callback("/a", "", 0);
  trace.call(timer, 100, 100, 102).call(timer, 200, 205, 207).call(timer, 300, 300, 302);
  EXPECT_EQ(ms(analysis_of_trace(recording::combined({trace})).callbacks), Ms{5 + 2});
}

TEST(Trace, GivesPrioritiesForSeveralThreads) {
  const std::string other = "{timer: 100ms, work: 10ms}";
  const recording::Recording trace =
      trace_of(nodes({other, other, other, other, other, "{timer: 100ms, work: 1ms}"}),
               "pools: {default: {threads: 2}}\ncallbacks: [{node: f, deadline: 11ms}]");
  const Observation seen(trace);
  EXPECT_FALSE(analyse(model_of(seen)).meets_deadlines());
  const auto model_under = [&](const Schedule& each) { return model_of(seen, each, {}); };
  const Schedule found = find_priorities(schedule_of(trace), model_under).value();
  EXPECT_EQ(found.pools.at("default").threads, 2U);
  EXPECT_EQ(ms(analyse(model_under(found)).callbacks).at(id_of(trace, "/f timer 100ms")), 11);
}

}  // namespace
}  // namespace tactus::analysis
