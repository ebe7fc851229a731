#include <gmock/gmock.h>

#include "analysis/priorities.hpp"
#include "analysis/sample.hpp"
#include "config_file/writer.hpp"

namespace tactus::analysis {
namespace {

using testing::HasSubstr;

const std::string three_timers =
    nodes({"{timer: 70ms, work: 20ms}", "{timer: 80ms, work: 20ms}", "{timer: 200ms, work: 35ms}"});
const std::string a_b_c =
    "pools: {default: {order: priority}}\n"
    "callbacks: [{node: a, priority: 3}, {node: b, priority: 2}]\n";
const std::string pipeline = nodes({"{timer: 100ms, work: 1ms, publish: [x]}",
                                    "{topic: x, work: 5ms}", "{timer: 50ms, work: 10ms}"}) +
                             "chains: {ab: {path: [{node: a}, {node: b}]}}\n";

TEST(Analysis, ChoosesTheFormulaByThePoolsOrder) {
  EXPECT_EQ(ms(analysis_of(three_timers, a_b_c).callbacks), (Ms{55, 75, 75}));
  const std::string set = nodes(
      {"{timer: 120ms, work: 79ms}", "{timer: 34ms, work: 11ms}", "{timer: 190ms, work: 1ms}"});
  EXPECT_EQ(ms(analysis_of(set, "", {"fifo"}).callbacks), (Ms{91, 91, 91}));
  const Analysis edf =
      analysis_of(set,
                  "callbacks: [{node: a, deadline: 50ms}, {node: b, deadline: 100ms},"
                  " {node: c, deadline: 120ms}]",
                  {"edf"});
  EXPECT_EQ(ms(edf.callbacks), (Ms{90, 91, 121}));
  const std::string polled = nodes(
      {"{timer: 100ms, work: 10ms}", "{timer: 10s, work: 230ms}", "{timer: 1s, work: 190ms}"});
  EXPECT_EQ(ms(analysis_of(polled).callbacks), (Ms{430, 440, 440}));
}

TEST(Analysis, OverloadLeavesOnlyWhatOutranksItBounded) {
  const std::string set = nodes(
      {"{timer: 20ms, work: 10ms}", "{timer: 50ms, work: 20ms}", "{timer: 200ms, work: 30ms}"});
  const Analysis result = analysis_of(set, a_b_c);
  EXPECT_EQ(ms(result.callbacks), (Ms{40, 90, no_bound}));
  EXPECT_THAT(result.callbacks[2].basis, HasSubstr("overloaded: it needs 105.0 %"));
}

TEST(Analysis, SaysWhyThereIsNoBound) {
  const auto reason = [](const Analysis& result) {
    EXPECT_EQ(result.callbacks[0].bound, unbounded);
    return result.callbacks[0].basis;
  };
  const std::string heavy = "{timer: 10ms, work: 7ms}";
  EXPECT_THAT(
      reason(analysis_of(nodes({heavy, heavy, heavy}), "", {"fifo", 2})),
      HasSubstr("needs 210.0 % of a core, and has 200 %; give it less work or more threads"));
  EXPECT_THAT(reason(analysis_of(nodes({heavy, heavy}), "", {"fifo", 2, 1})),
              HasSubstr("needs 140.0 % of a core, and has 100 %; give it less work or more cores"));
  EXPECT_THAT(reason(analysis_of(nodes({heavy + ", " + heavy}), "", {"fifo", 2})),
              HasSubstr("a group of /a is overloaded: it needs 140.0 % of a core"));
  EXPECT_THAT(
      reason(analysis_of(nodes({heavy, heavy}),
                         "pools: {p: {policy: fifo, os_priority: 1}}\n"
                         "callbacks: [{node: b, pool: p}]",
                         {.cores = 1})),
      HasSubstr("kept from its cores for longer than the analysis follows it; give it a higher"));
  EXPECT_THAT(reason(analysis_of(three_timers,
                                 "pools: {default: {threads: 2, policy: deadline, "
                                 "runtime: 9ms, deadline: 10ms, period: 10ms}}")),
              HasSubstr("has a reservation of its own; give each a pool"));
  EXPECT_THAT(reason(analysis_of(nodes({"{topic: x}"}))),
              HasSubstr("nothing in the file releases"));
  EXPECT_THAT(reason(analysis_of(nodes({"{timer: 1s, publish: [x]}", "{topic: x, publish: [x]}"}))),
              HasSubstr("a loop of messages can release /b topic /x"));
  EXPECT_THAT(reason(analysis_of(nodes({"{topic: x}", "{timer: 1s, work: 2s, publish: [x]}"}),
                                 "pools: {p: {}}\ncallbacks: [{node: b, pool: p}]")),
              HasSubstr("gets messages from a callback that has no bound"));
  EXPECT_THAT(
      analysis_of(three_timers, "chains: {c: {path: [{node: a}, {node: b}]}}").chains[0].basis,
      HasSubstr("no message leads from its stage 1"));
}

TEST(Analysis, AChainOnOneThreadMeetsEachRivalOnce) {
  EXPECT_EQ(ms(analysis_of(pipeline).chains), Ms{16});
}

TEST(Analysis, AChainAcrossPoolsAddsUp) {
  EXPECT_EQ(ms(analysis_of(pipeline, "pools: {p: {}}\ncallbacks: [{node: b, pool: p}]").chains),
            Ms{11 + 5});
}

TEST(Analysis, ATimerThatReadsAddsItsPeriod) {
  const Analysis result = analysis_of(nodes({"{timer: 100ms, work: 1ms, publish: [x]}",
                                             "{task: t, period: 30ms, work: 2ms, reads: [x]}"}),
                                      "chains: {c: {path: [{node: a}, {node: b}]}}", {"fifo"});
  EXPECT_EQ(ms(result.chains), Ms{3 + 30 + 3});
}

TEST(Analysis, AJoinWorksAtTheRateOfItsSlowestInput) {
  const Analysis result =
      analysis_of(nodes({"{timer: 10ms, publish: [x]}", "{timer: 100ms, publish: [y]}",
                         "{topic: x, join: j, work: 20ms}, {topic: y, join: j, work: 20ms}"}));
  EXPECT_NEAR(result.loads[0], 0.2, 1e-6);
  EXPECT_EQ(ms(result.callbacks)[3], 40);  // A stored message lets it fire twice in a row.
}

TEST(Analysis, AMoreUrgentPoolOnTheSameCpuPreempts) {
  const std::string set = nodes({"{timer: 10ms, work: 2ms}", "{timer: 100ms, work: 15ms}"});
  const auto on_cpu = [&](const std::string& cpu) {
    return ms(analysis_of(set,
                          "callbacks: [{node: a, pool: p}]\npools: {default: {cpus: [0]}, "
                          "p: {policy: fifo, os_priority: 9, cpus: [" +
                              cpu + "]}}")
                  .callbacks);
  };
  EXPECT_EQ(on_cpu("1"), (Ms{2, 15}));
  EXPECT_EQ(on_cpu("0"), (Ms{2, 21}));
}

TEST(Analysis, ASharedGroupBlocksBothPools) {
  const Analysis result = analysis_of(
      nodes({"{timer: 10ms, work: 1ms}, {timer: 100ms, work: 5ms}"}),
      "pools: {p: {policy: fifo, os_priority: 9}}\ncallbacks: [{node: a, timer: 10ms, pool: p}]");
  EXPECT_EQ(ms(result.callbacks), (Ms{6, 17}));
}

TEST(Analysis, AReservationSuppliesLessThanACore) {
  const Analysis result =
      analysis_of(nodes({"{timer: 50ms, work: 2ms}"}),
                  "pools: {default: {policy: deadline, runtime: 3ms, deadline: 5ms, period: 5ms}}");
  EXPECT_EQ(ms(result.callbacks), Ms{6});
}

TEST(Analysis, NamesTheDeadlineThatCanBeMissedAndWhy) {
  const auto with_deadline = [](const std::string& deadline) {
    return analysis_of(three_timers,
                       "callbacks: [{node: a, priority: 1, deadline: " + deadline + "}]",
                       {"priority"});
  };
  EXPECT_TRUE(with_deadline("55ms").meets_deadlines());
  EXPECT_FALSE(with_deadline("54ms").meets_deadlines());
  EXPECT_THAT(with_deadline("54ms").callbacks[0].miss, HasSubstr("/c timer 200ms with 35.0 ms"));
}

TEST(Analysis, NeverRoundsABoundDown) {
  EXPECT_EQ(bound_text(1'230'001), "1.24 ms");
  EXPECT_EQ(bound_text(55'000'000), "55.0 ms");
  EXPECT_EQ(bound_text(1'234'400'000'000), "1235 s");
}

TEST(Analysis, BoundsAutowareUnderEachOrder) {
  const auto system = workload::load_system(TACTUS_SOURCE_DIR "/examples/systems/autoware.yaml");
  for (const char* order : {"round_robin", "fifo", "priority", "edf"}) {
    const Analysis result = analyse(model_of(system, {}, {order}));
    EXPECT_THAT(ms(result.callbacks),
                testing::Each(testing::AllOf(testing::Gt(0), testing::Lt(40))));
    EXPECT_THAT(ms(result.chains).at(0), testing::AllOf(testing::Gt(10), testing::Lt(40)));
  }
}

std::optional<Analysis> after_search(const std::string& text, const std::string& schedule) {
  const auto model_under = [&](const Schedule& each) {
    return model_of(system_from(text), each, {});
  };
  const auto found = find_priorities(schedule_from(schedule), model_under);
  if (!found) return std::nullopt;
  const std::string written = detail::schedule_text(*found);
  return analyse(model_under(detail::read_schedule(detail::parse_document(written, "out"), false)));
}

TEST(Priorities, AreFoundIfTheyExist) {
  const std::string schedule = "callbacks: [{node: c, deadline: 75ms}, {node: b, deadline: 55ms}]";
  EXPECT_FALSE(analysis_of(three_timers, schedule).meets_deadlines());
  EXPECT_TRUE(after_search(three_timers, schedule).value().meets_deadlines());
  EXPECT_FALSE(after_search(three_timers, "callbacks: [{node: b, deadline: 54ms}]"));
}

TEST(Priorities, NeedNotFollowTheDeadlines) {
  // The chain spends 20 ms in another pool, so it has less slack than the timer.
  const std::string set =
      nodes({"{timer: 100ms, work: 1ms, publish: [x]}", "{topic: x, work: 20ms}",
             "{timer: 100ms, work: 4ms}, {timer: 100ms, work: 4ms}"});
  const auto result =
      after_search(set,
                   "pools: {p: {}}\ncallbacks: [{node: b, pool: p}, {node: c, deadline: 10ms}]\n"
                   "chains: {ab: {deadline: 25ms, path: [{node: a}, {node: b}]}}");
  EXPECT_EQ(ms(result.value().chains), Ms{25});
}

TEST(Priorities, AreFoundForSeveralThreads) {
  const std::string other = "{timer: 100ms, work: 10ms}";
  const std::string set = nodes({"{timer: 100ms, work: 1ms}", other, other, other, other, other});
  const std::string schedule =
      "pools: {default: {threads: 2}}\ncallbacks: [{node: a, deadline: 11ms}]";
  EXPECT_FALSE(analysis_of(set, schedule).meets_deadlines());
  EXPECT_EQ(ms(after_search(set, schedule).value().callbacks)[0], 11);
}

}  // namespace
}  // namespace tactus::analysis
