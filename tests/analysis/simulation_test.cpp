// Runs random systems on the real scheduler in virtual time, and holds them to their bounds.
// For a longer search: TACTUS_SEEDS=100000 TACTUS_TRIALS=6 test-analysis --gtest_filter='*Search*'
// TACTUS_FIRST_SEED says where it begins.

#include <gmock/gmock.h>

#include <map>

#include "analysis/from_trace.hpp"
#include "analysis/random_system.hpp"
#include "analysis/search.hpp"
#include "analysis/shared_cores.hpp"
#include "analysis/traced_run.hpp"

namespace tactus::analysis {
namespace {

using namespace std::chrono_literals;

workload::System as_in(const Trial& trial, workload::System system) {
  Id id = 0;
  for (workload::NodeSpec& node : system.nodes) {
    for (workload::CallbackSpec& spec : node.callbacks) {
      if (spec.info.kind == CallbackKind::timer) {
        spec.offset = Duration(trial.first_releases[id]) - spec.info.period;
      }
      spec.work = spec.work * trial.percents[id++] / 100;
    }
  }
  return system;
}

Worst worst_of(const TracedRun& run, const Model& model) {
  Worst worst(model);
  for (const workload::ChainResult& chain : run.results.chains) {
    const auto found = std::ranges::find(model.chains, chain.name, &Chain::name);
    if (chain.latency.count() == 0 || found == model.chains.end()) continue;
    worst.chains[found - model.chains.begin()] = chain.latency.max().count();
  }
  // Callbacks of one name are told apart by the order of their creation.
  std::multimap<std::string, Id> unmatched;
  for (Id id = 0; id < model.callbacks.size(); ++id) {
    unmatched.emplace(to_string(model.callbacks[id].info), id);
  }
  std::map<std::uint64_t, Id> by_creation;
  for (Id id = 0; id < run.trace.callbacks.size(); ++id) {
    by_creation[run.trace.callbacks[id].creation] = id;
  }
  Ids modelled(by_creation.size());
  for (const auto& [creation, id] : by_creation) {
    const std::string name = to_string(run.trace.callbacks[id].info);
    if (!unmatched.contains(name)) throw std::logic_error("the model lacks " + name);
    modelled[id] = unmatched.extract(unmatched.lower_bound(name)).mapped();
  }
  for (const recording::Thread& thread : run.trace.threads) {
    for (const recording::Call& call : thread.calls) {
      Ticks& response = worst.callbacks[modelled[call.callback]];
      response = std::max(response, (call.end - call.release).count());
    }
  }
  return worst;
}

struct Tallies {
  void check(const Model& model, const Worst& worst, const Analysis& bounds) {
    for (Id id = 0; id < worst.callbacks.size(); ++id) {
      callbacks.check(to_string(model.callbacks[id].info), worst.callbacks[id],
                      bounds.callbacks[id]);
    }
    for (Id id = 0; id < worst.chains.size(); ++id) {
      chains.check(model.chains[id].name, worst.chains[id], bounds.chains[id]);
    }
  }

  Tally callbacks, chains;
};

class Simulation : public testing::Test {
protected:
  Worst check(const workload::System& system, const Schedule& schedule, Duration duration,
              unsigned trials = 1, unsigned seed = 0) {
    const Model model = model_of(system, schedule, {});
    const Analysis bounds = analyse(model);
    // A run ends with its timers, since nothing would replace stored data after that.
    // One of the first three trials is analysed as a trace: the third has calls of many lengths.
    unsigned until_traced = seed % std::min(trials, 3U) + 1;
    const Worst worst = search(model, bounds, trials, seed, [&](const Trial& trial) {
      const TracedRun run(as_in(trial, system), {.duration = duration,
                                                 .drain = 0s,
                                                 .schedule = schedule,
                                                 .time_for_work = trial.shortener(),
                                                 .has_local_queues = true});
      if (--until_traced == 0) check_trace(run.trace);
      return worst_of(run, model);
    });
    const bool has_threads = std::ranges::max(model.pools, {}, &Pool::threads).threads > 1;
    tallies[is_busy       ? "busy pools"
            : has_threads ? "several threads"
                          : "one thread"]
        .check(model, worst, bounds);
    return worst;
  }

  void check_on_shared_cores(const Model& model, Duration duration, unsigned trials,
                             unsigned seed) {
    const Analysis bounds = analyse(model);
    const auto run = [&](const Trial& trial) {
      return run_on_shared_cores(model, trial, duration);
    };
    tallies["shared cores"].check(model, search(model, bounds, trials, seed, run), bounds);
  }

  // The analysis withdraws a bound that its trace exceeds. So it is not told of the worst times.
  void check_trace(const recording::Recording& trace) {
    ASSERT_TRUE(gaps(trace).empty());
    Model model = model_of(Observation(trace));
    Worst worst(model);
    for (Id id = 0; id < worst.callbacks.size(); ++id) {
      if (model.callbacks[id].seen > 0)
        worst.callbacks[id] = std::exchange(model.callbacks[id].seen, 0);
    }
    for (Id id = 0; id < worst.chains.size(); ++id) {
      if (model.chains[id].seen > 0) worst.chains[id] = std::exchange(model.chains[id].seen, 0);
    }
    SCOPED_TRACE("from its trace");
    tallies[is_busy ? "busy pools" : "traces"].check(model, worst, analyse(model));
  }

  std::map<std::string, Tallies> tallies;
  bool is_busy = false;  // The allowance for local queues would swamp the figures of the others.
};

// The parameter picks a quarter of the seeds, so that the quarters can run side by side.
class SimulationBatch : public Simulation, public testing::WithParamInterface<unsigned> {};

TEST_P(SimulationBatch, OfASearchStaysWithinTheBounds) {
  // A longer search has all seeds in its first quarter, and so one set of figures.
  const unsigned wanted = number_in("TACTUS_SEEDS", 0);
  if (wanted > 0 && GetParam() > 0) return;
  const unsigned count = wanted > 0 ? wanted : 70;
  const unsigned first = number_in("TACTUS_FIRST_SEED", GetParam() * count);
  const unsigned trials = number_in("TACTUS_TRIALS", 4);
  for (unsigned seed = first; seed < first + count && !HasFailure(); ++seed) {
    const RandomSystem random(seed);
    is_busy = random.is_busy;
    const workload::System system = system_from(random.system);
    const Schedule schedule = schedule_from(random.schedule);
    if (random.cores != unbounded) {
      check_on_shared_cores(model_of(system, schedule, {.cores = random.cores}), random.duration,
                            trials, seed);
    } else {
      check(system, schedule, random.duration, trials, seed);
    }
    EXPECT_FALSE(HasFailure()) << "seed " << seed << ", cores " << random.cores << '\n'
                               << random.system << random.schedule;
  }
  // Or else giving no bounds, or absurd ones, would pass.
  EXPECT_EQ(tallies.size(), 5U);
  for (const auto& [subject, both] : tallies) {
    both.callbacks.print(("Responses, " + subject).c_str());
    both.chains.print(("Chains, " + subject).c_str());
    for (const Tally* tally : {&both.callbacks, &both.chains}) {
      if (subject == "busy pools" && tally == &both.chains) continue;  // They have none.
      EXPECT_GT(tally->bounded, tally->all / 3) << subject;
      EXPECT_LT(tally->percentile(0.5), subject == "busy pools" ? 50 : 5) << subject;
    }
  }
}

TEST_P(SimulationBatch, OfAutowareStaysWithinTheBounds) {
  const char* order = std::array{"round_robin", "fifo", "priority", "edf"}[GetParam()];
  for (const int threads : {1, 3}) {
    check(workload::load_system(examples + "autoware.yaml"),
          schedule_from(
              fmt::format("pools: {{default: {{order: {}, threads: {}}}}}", order, threads)),
          700ms, 3, GetParam());
  }
  for (const char* subject : {"one thread", "several threads"}) {
    EXPECT_EQ(tallies[subject].callbacks.bounded, 36);
    EXPECT_EQ(tallies[subject].chains.bounded, 1);
  }
}

TEST_F(Simulation, OfAutowaresScheduleComesCloseToTheBounds) {
  const workload::System system = workload::load_system(examples + "autoware.yaml");
  const Schedule schedule =
      detail::load_schedule_for_any_machine(examples + "autoware.schedule.yaml");
  const Ticks worst_pass = check(system, schedule, 700ms).chains[0];
  for (const Ticks cores : {Ticks{2}, Ticks{3}, unbounded}) {
    const Model model = model_of(system, schedule, {.cores = cores});
    EXPECT_LE(analyse(model).chains[0].bound, worst_pass * 5 / 2);
    if (cores != unbounded) check_on_shared_cores(model, 400ms, 5, 1);
  }
  EXPECT_EQ(tallies["shared cores"].callbacks.bounded, 2 * 36);
}

// At 12 ms the last timer is due again, and queues up behind the first, which came later.
TEST_F(Simulation, OfATimerThatOverrunsStaysWithinTheBound) {
  const workload::System system = system_from(R"(
nodes:
  - {name: a, callbacks: [{timer: 11500us, offset: 188500us, work: 6500us}]}
  - {name: b, callbacks: [{timer: 200ms, work: 1500us}]}
  - {name: c, callbacks: [{timer: 10ms, offset: 190ms, work: 4ms}]})");
  const Worst worst = check(system, schedule_from("pools: {default: {order: fifo}}"), 230ms);
  EXPECT_EQ(tallies["one thread"].callbacks.bounded, 3);
  EXPECT_EQ(worst.callbacks[2], 12'500'000);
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
    const Worst worst = check(system,
                              schedule_from("pools: {default: {order: fifo}, p: {}}\n"
                                            "callbacks: [{node: feed, pool: p}]"),
                              230ms);
    EXPECT_EQ(worst.callbacks[3], 12'500'000) << last;
  }
  EXPECT_EQ(tallies["one thread"].callbacks.bounded, 8);
}

// The first task ends 8 ms late at 13 ms, so the second is released then and again at 20 ms.
TEST_F(Simulation, OfLogicalTimeThatCatchesUpStaysWithinTheBound) {
  const workload::System system = system_from(R"(
nodes:
  - {name: a, callbacks: [{task: t, period: 100ms, let: true, logical_deadline: 5ms, work: 13ms}]}
  - {name: b, callbacks: [{task: t, period: 10ms, let: inputs, work: 2ms}]}
  - {name: c, callbacks: [{timer: 100ms, offset: 13ms, work: 5500us, copies: 2}]}
chains: {x: {path: [{node: b}]}})");
  const Schedule schedule = schedule_from(
      "pools: {default: {order: priority}, p: {}}\n"
      "callbacks: [{node: a, pool: p}, {node: b, priority: 1}]");
  EXPECT_EQ(check(system, schedule, 130ms).callbacks[3], 15'000'000);
  EXPECT_EQ(tallies["one thread"].callbacks.bounded, 4);
  EXPECT_THAT(analyse(model_of(system, schedule, {})).chains[0].basis,
              testing::HasSubstr("/a task t can end after its logical deadline"));
}

TEST_F(Simulation, OfRareCasesStaysWithinTheBoundsFromTheirTraces) {
  constexpr unsigned task_waits_two_rounds_and_its_trace_shows_one = 79'649;
  constexpr unsigned branches_of_a_chain_run_side_by_side = 6745;
  for (const unsigned seed :
       {task_waits_two_rounds_and_its_trace_shows_one, branches_of_a_chain_run_side_by_side}) {
    const RandomSystem random(seed);
    check(system_from(random.system), schedule_from(random.schedule), random.duration, 4, seed);
  }
  EXPECT_GT(tallies["traces"].chains.bounded, 0);
}

// In this system a message waits in a local queue for longer than the exact order would let it.
TEST_F(Simulation, OfABusyPoolStaysWithinTheBounds) {
  const RandomSystem random(464);
  const Worst worst =
      check(system_from(random.system), schedule_from(random.schedule), random.duration, 4, 464);
  EXPECT_GE(Duration(worst.callbacks.back()), 2800us);
}

TEST_F(Simulation, OfAServiceWithMoreCallersThanItsDepthStaysWithinTheBound) {
  const workload::System system = system_from(R"(
nodes:
  - {name: a, copies: 12, callbacks: [{timer: 500ms, call: s}]}
  - {name: b, callbacks: [{service: s, work: 10ms, depth: 1}]}
chains: {x: {path: [{node: "a_*", timer: 500ms}, {node: b}]}})");
  check(system, {}, 600ms);
  EXPECT_LT(tallies["one thread"].chains.percentile(1), 2);
}

INSTANTIATE_TEST_SUITE_P(, SimulationBatch, testing::Range(0U, 4U));

}  // namespace
}  // namespace tactus::analysis
