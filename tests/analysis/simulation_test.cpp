// Runs random systems on the real scheduler in virtual time, and holds them to their bounds.
// For a longer search: TACTUS_SEEDS=2000 test-analysis --gtest_filter='*Simulation*'

#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>
#include <map>
#include <tactus/tactus.hpp>

#include "analysis/from_trace.hpp"
#include "analysis/random_system.hpp"
#include "analysis/sample.hpp"
#include "workload/run.hpp"

namespace tactus::analysis {
namespace {

using namespace std::chrono_literals;
constexpr unsigned batches = 4;

struct Tally {
  void check(const std::string& name, Ticks seen, const Finding& finding) {
    ++all;
    if (finding.bound == unbounded) return;
    ++bounded;
    if (seen > finding.bound / 2) ++close;
    EXPECT_LE(seen, finding.bound) << name << " by " << finding.basis;
  }
  int all = 0;
  int bounded = 0;
  int close = 0;
};

class Simulation : public testing::Test {
protected:
  Simulation() { init(0, nullptr); }
  ~Simulation() override { std::filesystem::remove(trace_file); }

  void check(const workload::System& system, const Schedule& schedule, Duration duration) {
    const Model model = model_of(system, schedule, {});
    const Analysis result = analyse(model);
    const workload::Results run = workload::run(
        system,
        {.duration = duration, .schedule = schedule, .virtual_time = true, .trace = trace_file});
    for (const workload::ChainResult& chain : run.chains) {
      if (chain.latency.count() == 0) continue;
      const auto index =
          std::ranges::find(model.chains, chain.name, &Chain::name) - model.chains.begin();
      chains.check(chain.name, chain.latency.max().count(), result.chains.at(index));
    }

    const recording::Recording trace = recording::load(trace_file);
    ASSERT_TRUE(gaps(trace).empty());
    const Model measured = model_of(trace);
    const Analysis of_trace = analyse(measured);
    // Callbacks of one name are told apart by the order of their creation.
    std::multimap<std::string, Id> unmatched;
    for (Id id = 0; id < model.callbacks.size(); ++id)
      unmatched.emplace(to_string(model.callbacks[id].info), id);
    std::map<std::uint64_t, Id> by_creation;
    for (Id id = 0; id < measured.callbacks.size(); ++id)
      by_creation[measured.callbacks[id].creation] = id;
    for (const auto& [creation, id] : by_creation) {
      const Callback& callback = measured.callbacks[id];
      const std::string name = to_string(callback.info);
      ASSERT_TRUE(unmatched.contains(name)) << name;
      const Id modelled = unmatched.extract(unmatched.lower_bound(name)).mapped();
      if (callback.arrivals) callbacks.check(name, callback.seen, result.callbacks[modelled]);
      EXPECT_FALSE(of_trace.callbacks[id].basis.starts_with("the trace shows")) << name;
    }
  }

  const std::string trace_file =
      fmt::format("{}tactus-simulation-{}.json", testing::TempDir(), getpid());
  Tally callbacks;
  Tally chains;
};

class SimulationBatch : public Simulation, public testing::WithParamInterface<unsigned> {};

TEST_P(SimulationBatch, StaysWithinTheBounds) {
  const char* wanted = std::getenv("TACTUS_SEEDS");
  const unsigned seeds = wanted != nullptr ? std::stoi(wanted) : 120;
  for (unsigned seed = GetParam(); seed < seeds && !HasFailure(); seed += batches) {
    const RandomSystem random(seed);
    check(system_from(random.system), schedule_from(random.schedule), 300ms);
    EXPECT_FALSE(HasFailure()) << "seed " << seed << '\n' << random.system << random.schedule;
  }
  // Or else giving no bounds, or absurd ones, would pass.
  for (const Tally& tally : {callbacks, chains}) {
    std::printf("%d seen, %d bounded, %d over half their bound\n", tally.all, tally.bounded,
                tally.close);
    EXPECT_GT(tally.bounded, tally.all / 3);
    EXPECT_GT(tally.close, tally.bounded / 10);
  }
}

TEST_P(SimulationBatch, OfAutowareStaysWithinTheBounds) {
  const std::string order = std::array{"round_robin", "fifo", "priority", "edf"}[GetParam()];
  check(workload::load_system(TACTUS_SOURCE_DIR "/examples/systems/autoware.yaml"),
        schedule_from("pools: {default: {order: " + order + "}}"), 1300ms);
  EXPECT_EQ(callbacks.bounded, 36);
  EXPECT_EQ(chains.bounded, 1);
}

// At 12 ms the last timer is due again, and queues up behind the first, which came later.
TEST_F(Simulation, OfATimerThatOverrunsStaysWithinTheBound) {
  const workload::System system = system_from(R"(
nodes:
  - {name: a, callbacks: [{timer: 11500us, offset: 188500us, work: 6500us}]}
  - {name: b, callbacks: [{timer: 200ms, work: 1500us}]}
  - {name: c, callbacks: [{timer: 10ms, offset: 190ms, work: 4ms}]})");
  check(system, schedule_from("pools: {default: {order: fifo}}"), 230ms);
  EXPECT_EQ(callbacks.bounded, 3);
  EXPECT_EQ(model_of(recording::load(trace_file)).callbacks[2].seen, 12'500'000);
}

// The same happens in a reentrant group, and to a subscription whose queue is full.
TEST_F(Simulation, OfOthersThatGoBehindStaysWithinTheBound) {
  for (const char* last : {"{timer: 10ms, offset: 190ms, work: 4ms, group: free}",
                           "{topic: x, depth: 1, work: 4ms}"}) {
    const workload::System system = system_from(std::string(R"(
nodes:
  - {name: a, callbacks: [{timer: 11500us, offset: 188500us, work: 6500us}]}
  - {name: b, callbacks: [{timer: 200ms, work: 1500us}]}
  - {name: feed, callbacks: [{timer: 10ms, offset: 190ms, publish: [x]}]}
  - {name: c, groups: {free: reentrant}, callbacks: [)") +
                                                last + "]}");
    check(system,
          schedule_from("pools: {default: {order: fifo}, p: {}}\n"
                        "callbacks: [{node: feed, pool: p}]"),
          230ms);
    const Model measured = model_of(recording::load(trace_file));
    EXPECT_EQ(std::ranges::max(measured.callbacks, {}, &Callback::creation).seen, 12'500'000)
        << last;
  }
  EXPECT_EQ(callbacks.bounded, 8);
}

TEST_F(Simulation, OfAServiceWithMoreCallersThanItsDepthStaysWithinTheBound) {
  const workload::System system = system_from(R"(
nodes:
  - {name: a, copies: 12, callbacks: [{timer: 500ms, call: s}]}
  - {name: b, callbacks: [{service: s, work: 10ms, depth: 1}]}
chains: {x: {path: [{node: "a_*", timer: 500ms}, {node: b}]}})");
  check(system, {}, 600ms);
  EXPECT_EQ(chains.close, 1);
}

INSTANTIATE_TEST_SUITE_P(, SimulationBatch, testing::Range(0U, batches));

}  // namespace
}  // namespace tactus::analysis
