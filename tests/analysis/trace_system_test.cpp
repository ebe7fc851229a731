// The system file that is written from a trace, run in virtual time.

#include "analysis/trace_system.hpp"

#include <gmock/gmock.h>

#include "analysis/random_system.hpp"
#include "analysis/reproduction.hpp"
#include "analysis/traced_run.hpp"
#include "trace_reader/small_trace.hpp"
#include "workload/system_writer.hpp"

namespace tactus::analysis {
namespace {

using namespace std::chrono_literals;

constexpr std::chrono::duration<double, std::milli> one_ms{1};

struct Written {
  explicit Written(const recording::Recording& trace)
      : text(workload::system_text(system_of(Observation(trace), warnings))),
        system(workload::read_system(detail::parse_document(text, "written.yaml"))) {}

  std::vector<std::string> warnings;
  std::string text;
  workload::System system;
};

// In ms, of each chain that has a pass that takes time.
std::map<std::string, double> mean_latencies(const recording::Recording& trace) {
  std::map<std::string, double> means;
  for (const recording::Chain& chain : trace.chains) {
    workload::Spread passes;
    for (const recording::Step& step : chain.steps) {
      if (step.stage + 1 == chain.stages) passes.add(step.call.end - step.origin);
    }
    if (passes.mean() > 0ns) means[chain.name] = passes.mean() / one_ms;
  }
  return means;
}

// Of its first chain, as `tactus run` prints it.
double simulated_mean(const recording::Recording& trace, const workload::RunOptions& options) {
  return TracedRun(Written(trace).system, options).results.chains.at(0).latency.mean() / one_ms;
}

TEST(WrittenSystem, OfAutowareHasItsMeanLatency) {
  const workload::System system = workload::load_system(examples + "autoware.yaml");
  for (const std::string name :
       {"", "autoware.one-thread.schedule.yaml", "autoware.schedule.yaml"}) {
    workload::RunOptions options{.duration = 1300ms};
    if (!name.empty()) options.schedule = detail::load_schedule_for_any_machine(examples + name);
    const TracedRun run(system, options);
    EXPECT_NEAR(simulated_mean(run.trace, options) / mean_latencies(run.trace).at("hot_path"), 1,
                0.02)
        << name;
  }
}

TEST(WrittenSystem, HasWhatTheTraceShows) {
  const std::string text = R"(version: 1
executors:
  default: {threads: 2, order: fifo}
nodes:
  - name: /a
    callbacks:
      - {timer: 20ms, offset: 3ms, work: 1ms, publish: [{topic: /x, every: 3}], call: /s}
      - {timer: 50ms, publish: [/y]}
  - name: /b
    groups: {group_1: reentrant}
    callbacks:
      - {topic: /x, depth: 1, work: 2ms}
      - {service: /s, group: group_1, work: 3ms}
      - {topic: /y}
      - {timer: 100ms, offset: 7ms, reads: [/x], work: 4ms}
chains:
  stored:
    deadline: 1s
    path:
      - {node: /a, timer: 20ms}
      - {node: /b, topic: /x}
      - {node: /b, timer: 100ms}
)";
  const TracedRun run(workload::read_system(detail::parse_document(text, "given.yaml")),
                      {.duration = 1s});
  const Written written(run.trace);
  EXPECT_EQ(written.text, text);
  EXPECT_THAT(written.warnings, testing::IsEmpty());
}

TEST(WrittenSystem, HasAnExecutorForEachProcessAndTimersForWhatComesFromOutside) {
  recording::SmallTrace sensing("sensing", 0, 2);
  recording::SmallTrace acting("acting", 0, 2);
  const int filter = sensing.callback("/filter", "/raw", 0);
  const int motor = acting.callback("/motor", "/scan", 1);
  for (int time = 100; time <= 1000; time += 100) {
    sensing.call(filter, time, time, time + 80).publishes("p", time + 79);
    acting.call(motor, time + 110, time + 110, time + 200).takes("p", time + 79);
  }
  const recording::Recording trace = recording::combined({sensing, acting});
  EXPECT_THAT(Written(trace).text,
              testing::HasSubstr("publish: [{topic: /scan, transport: 30ms}]"));
  const Schedule schedule = schedule_from("pools: {default: {order: priority}}");
  EXPECT_EQ(simulated_mean(trace, {.duration = 1s, .schedule = schedule}), 80 + 30 + 90);
}

TEST(WrittenSystem, SaysWhichChainItLacks) {
  const TracedRun run(system_from(nodes({"{timer: 10ms}", "{timer: 20ms}"})),
                      {.duration = 100ms,
                       .schedule = schedule_from("chains: {c: {path: [{node: a}, {node: b}]}}")});
  EXPECT_THAT(Written(run.trace).warnings,
              testing::ElementsAre(testing::HasSubstr(
                  "lacks the chain c, since the trace shows no way to its stage 2")));
}

TEST(WrittenSystem, TakesNoBurstAtTheStartForARate) {
  const auto text_with = [](const std::set<int>& times_of_messages) {
    recording::SmallTrace trace("robot", 0, 1);
    const int sender = trace.callback("/a", "/raw", 0);
    const int receiver = trace.callback("/b", "/x", -1);
    for (int time = 100; time <= 3000; time += 100) {
      trace.call(sender, time, time, time + 10);
      if (times_of_messages.contains(time)) {
        trace.call(receiver, time + 5, time + 10, time + 20, sender);
      }
    }
    return Written(recording::combined({trace})).text;
  };
  EXPECT_THAT(text_with({1000, 2000, 3000}), testing::HasSubstr("{topic: /x, every: 10}"));
  EXPECT_THAT(text_with({100, 200, 300}), testing::Not(testing::HasSubstr("every")));
}

TEST(WrittenSystem, IsComparedWithItsTrace) {
  const auto with_work = [](const std::string& work) {
    return system_from(nodes({"{timer: 100ms, publish: [x]}", "{topic: x, work: " + work + "}"}) +
                       "chains: {c: {path: [{node: a}, {node: b}]}}");
  };
  const TracedRun run(with_work("20ms"), {.duration = 1s});
  const Observation seen(run.trace);
  EXPECT_EQ(reproduce(seen, Written(run.trace).system).at(0).text(),
            "chain c has a mean of 20.0 ms in the trace, and 20.0 ms in the written system");
  EXPECT_TRUE(reproduce(seen, with_work("22.9ms")).at(0).is_close());
  for (const std::string work : {"16.9", "23.1"}) {
    EXPECT_THAT(reproduce(seen, with_work(work + "ms")).at(0).text(),
                testing::EndsWith(work + " ms in the written system; do not rely on that system "
                                         "for this chain"));
  }
}

// Both means are from traces, since `tactus run` counts passes through stored data otherwise.
// Set TACTUS_SEEDS for more systems.
TEST(WrittenSystem, OfMostRandomSystemsHasTheirMeanLatencies) {
  int all = 0;
  int close = 0;
  for (unsigned seed = 1; seed <= number_in("TACTUS_SEEDS", 30); ++seed) {
    const RandomSystem random(seed);
    const workload::RunOptions options{.duration = 1s, .schedule = schedule_from(random.schedule)};
    const TracedRun run(system_from(random.system), options);
    auto simulated = mean_latencies(TracedRun(Written(run.trace).system, options).trace);
    for (const auto& [name, mean] : mean_latencies(run.trace)) {
      ++all;
      if (std::abs(simulated[name] / mean - 1) <= 0.15) ++close;
    }
  }
  std::printf("%d of %d chains within 15 %%\n", close, all);
  EXPECT_GT(close, all * 9 / 10);
}

}  // namespace
}  // namespace tactus::analysis
