// Oracles 1-3, 7-13, 16 and 17 are published values: of Davis et al. 2007, and of the tests of
// response-time-analysis-rs, ros2-end-to-end-distributed and TORO. The rest were computed.

#include <gtest/gtest.h>

#include "analysis/other_formulas.hpp"
#include "analysis/response_formulas.hpp"

namespace tactus::analysis {
namespace {

using Set = std::vector<Task>;
using Bounds = std::vector<Ticks>;

// `formula(task, higher, blocking)` for each task; the highest priority comes first.
template <typename Formula>
Bounds by_priority(const Set& set, Formula formula) {
  Bounds bounds;
  for (std::size_t i = 0; i < set.size(); ++i) {
    Ticks blocking = 0;
    for (const Task& lower : Tasks(set).subspan(i + 1)) blocking = std::max(blocking, lower.cost);
    bounds.push_back(formula(set[i], Tasks(set).first(i), blocking));
  }
  return bounds;
}

Bounds fixed_priority(const Set& set, TimeModel time = TimeModel::dense) {
  return by_priority(set, [&](const Task& task, Tasks higher, Ticks blocking) {
    return fixed_priority_response(task, higher, blocking, time);
  });
}

Bounds edf(const Set& set) {
  Bounds bounds;
  for (std::size_t i = 0; i < set.size(); ++i) {
    Set others = set;
    others.erase(others.begin() + static_cast<long>(i));
    bounds.push_back(edf_response(set[i], others, TimeModel::discrete));
  }
  return bounds;
}

Bounds settled(const Set& set, decltype(round_robin_response) formula) {
  Bounds bounds;
  for (const Task& task : set) bounds.push_back(task.cost);
  for (Bounds before; before != bounds;) {
    before = bounds;
    for (std::size_t i = 0; i < set.size(); ++i) {
      std::vector<Rival> rivals;
      for (std::size_t j = 0; j < set.size(); ++j) {
        if (j != i) rivals.push_back({set[j], before[j]});
      }
      bounds[i] = formula(set[i], before[i], rivals);
    }
  }
  return bounds;
}

// In µs, with 840 of release overhead in each cost.
Set sensors(Ticks camera_cost) {
  Set set{{1'840, 30'000}};
  set.insert(set.end(), 4, {camera_cost + 840, 84'000});
  set.insert(set.end(), 2, {10'840, 200'000});
  return set;
}
Bounds last_of_each_kind(const Bounds& bounds) { return {bounds[0], bounds[4], bounds[6]}; }

const Set light{{20, 70}, {20, 80}, {35, 200}};
constexpr Supply three_of_five{3, 5};
const std::vector<std::vector<LetTask>> let_chains{{{5, 0, 2}, {5, 2, 2}},
                                                   {{6, 0, 5}, {3, 1, 2}},
                                                   {{5, 0, 2}, {5, 2, 2}, {5, 4, 1}},
                                                   {{16, 0, 3}, {8, 4, 2}, {16, 7, 1}},
                                                   {{8, 0, 2}, {8, 2, 2}, {4, 3, 1}},
                                                   {{8, 0, 2}, {4, 0, 2}, {2, 0, 1}}};

TEST(Oracle, 01_ALaterJobCanBeTheWorst) {
  EXPECT_EQ(fixed_priority({{1000, 2500}, {1000, 3500}, {1000, 3500}}), (Bounds{2000, 3000, 3500}));
}

TEST(Oracle, 02_DiscreteFixedPriority) {
  EXPECT_EQ(fixed_priority(light, TimeModel::discrete), (Bounds{54, 74, 75}));
}

TEST(Oracle, 03_OverloadLeavesTheHigherPrioritiesBounded) {
  EXPECT_EQ(fixed_priority({{10, 20}, {20, 50}, {30, 200}}, TimeModel::discrete),
            (Bounds{39, 79, unbounded}));
}

TEST(Oracle, 04_ChainOfTimers) {
  const Bounds bounds = fixed_priority(light);
  EXPECT_EQ(bounds, (Bounds{55, 75, 75}));
  Ticks age = 0;
  for (std::size_t i = 0; i < light.size(); ++i) age += sampling_delay(light[i].period, bounds[i]);
  EXPECT_EQ(age, 555);
}

TEST(Oracle, 05_QuickTest) {
  const auto quick = [](Ticks cost) {
    return last_of_each_kind(by_priority(sensors(cost), quick_priority_response));
  };
  EXPECT_EQ(quick(10'000), (Bounds{12'680, 57'880, 70'560}));
  EXPECT_EQ(quick(14'000), (Bounds{16'680, 75'720, 149'600}));
  EXPECT_EQ(quick(16'000), (Bounds{18'680, 83'720, 167'440}));
}

TEST(Oracle, 06_ExactTestOfTheSameSensors) {
  const auto exact = [](Ticks cost) { return last_of_each_kind(fixed_priority(sensors(cost))); };
  EXPECT_EQ(exact(10'000), (Bounds{12'680, 57'880, 68'720}));
  EXPECT_EQ(exact(14'000), (Bounds{16'680, 73'880, 86'560}));
  EXPECT_EQ(exact(16'000), (Bounds{18'680, 83'720, 94'560}));
}

TEST(Oracle, 07_Edf) {
  EXPECT_EQ(edf({{79, 120, 0, 50}, {11, 34, 0, 100}, {1, 190, 0, 120}}), (Bounds{89, 90, 121}));
  EXPECT_EQ(edf({{79, 120, 0, 100}, {11, 34, 0, 100}, {1, 190, 0, 100}}), (Bounds{91, 91, 91}));
}

TEST(Oracle, 08_EdfWithDeadlinesBeyondThePeriod) {
  EXPECT_EQ(edf({{5, 20, 0, 29}, {10, 20, 0, 30}}), (Bounds{14, 15}));
}

TEST(Oracle, 09_Fifo) { EXPECT_EQ(fifo_response(Set{{79, 120}, {11, 34}, {1, 190}}), 91); }

TEST(Oracle, 10_AloneInAReservation) {
  EXPECT_EQ(polled_response({2, 5, 2}, {}, 0, three_of_five), 7);
}

TEST(Oracle, 11_PolledInAReservation) {
  EXPECT_EQ(polled_response({1, 10}, Set{{1, 10}, {3, 20}}, 0, three_of_five), 12);
  EXPECT_EQ(polled_response({1, 10}, Set{{1, 10}, {3, 20}}, 4, three_of_five), 20);
  EXPECT_EQ(polled_response({1, 10}, Set{{1, 10}, {3, 20, 10}}, 0, three_of_five), 17);
}

TEST(Oracle, 12_ChainInAReservation) {
  const Set others{{1, 25}, {2, 25}, {3, 20, 25}, {3, 20, 25}};
  EXPECT_EQ(polled_response({3, 25}, others, 0, three_of_five), 72);
}

TEST(Oracle, 13_Rounds) {
  const Set set{{10, 100}, {230, 10'000}, {190, 1000}};
  EXPECT_EQ(settled(set, round_robin_response), (Bounds{530, 440, 440}));
  EXPECT_EQ(settled(set, busy_window_response), (Bounds{430, 449, 449}));
}

TEST(Oracle, 14_PrioritisedChains) {
  const Set high{{206, 1000}, {179, 1000}, {66, 1000}};
  EXPECT_EQ(prioritised_chain_latency(std::vector<Segment>{{206 + 179 + 66}}, 1000), 451);
  EXPECT_EQ(prioritised_chain_latency(std::vector<Segment>{{17 + 1959, 0, high}}, 10'000), 3780);
}

TEST(Oracle, 15_FusionOnOneExecutor) {
  const auto reaction = [](std::vector<RoundStep> chain) {
    return single_executor_reaction(chain, 180);
  };
  const auto both = [&](Ticks period) {
    const Ticks trigger = reaction({{10, period}, {10}, {30}});
    return Bounds{reaction({{10, period}, {10}, {30}, {30}, {30}}),
                  reaction({{20, period}, {20}, {30, 0, trigger}, {30}, {30}})};
  };
  EXPECT_EQ(both(360), (Bounds{1430, 2490}));
  EXPECT_EQ(both(90), (Bounds{1160, 1950}));
}

TEST(Oracle, 16_SevenExecutors) {
  Ticks sum = 0;
  for (const Ticks cost : {10'537'624, 9'344'577, 11'071'682, 40'874'958}) {
    sum += subscription_step({cost, cost, 0}, 1);
  }
  const auto stored_then_timed = [](Ticks store, Ticks timer, Ticks period) {
    return subscription_step({store, store + timer, timer}, 1) +
           timer_step({timer, store + timer, 0}, period);
  };
  sum += stored_then_timed(285'000, 57'116'747, 50'000'000) +
         stored_then_timed(258'000, 110'031'367, 75'000'000) +
         stored_then_timed(7'000, 4'162'312, 10'000'000);
  EXPECT_EQ(sum / 1000, 835'837);
}

TEST(Oracle, 17_LetDataAge) {
  Bounds ages;
  for (const auto& chain : let_chains) ages.push_back(let_data_age(chain));
  EXPECT_EQ(ages, (Bounds{4, 12, 5, 8, 12, 13}));
}

TEST(Oracle, 18_LetReactionTime) {
  Bounds exact;
  Bounds coarse;
  for (const auto& chain : let_chains) {
    exact.push_back(let_reaction_time(chain));
    coarse.push_back(0);
    for (const LetTask& task : chain) coarse.back() += sampling_delay(task.period, task.deadline);
  }
  EXPECT_EQ(exact, (Bounds{9, 15, 10, 24, 16, 15}));
  EXPECT_EQ(coarse, (Bounds{14, 16, 20, 46, 25, 19}));
}

TEST(Formulas, CoverATimerThatQueuesUpLate) {
  EXPECT_EQ(requeued_response({40, 100}, Set{{65, 115}, {15, 2000}}), 125);  // F4 gives 120.
  EXPECT_EQ(requeued_response({40, 100}, Set{{15, 2000}}), 0);
}

TEST(Formulas, GiveNoBoundInsteadOfOverflowingOrSearchingForever) {
  constexpr Ticks huge = unbounded - 1;
  for (const Task& task : Set{{huge, huge}, {huge, 1, huge}, {1, 0}, {1, 1}, {1, 5, unbounded}}) {
    const Set others{task};
    const std::vector<Rival> rivals{{task, task.cost}};
    EXPECT_EQ(fixed_priority_response(task, others, 1, TimeModel::dense), unbounded);
    EXPECT_EQ(quick_priority_response(task, others, 1), unbounded);
    EXPECT_EQ(edf_response(task, others, TimeModel::dense), unbounded);
    EXPECT_EQ(fifo_response(Set{task, task}), unbounded);
    EXPECT_EQ(polled_response(task, others, 0, three_of_five), unbounded);
    EXPECT_EQ(busy_window_response(task, task.cost, rivals), unbounded);
  }
  EXPECT_EQ(let_data_age(std::vector<LetTask>{{1'000'003}, {999'983}}), unbounded);
  EXPECT_EQ(let_reaction_time(std::vector<LetTask>{{huge}, {huge - 1}}), unbounded);
}

TEST(Formulas, KeepAllThreadsBusyForNoLongerThanTheWorkAllows) {
  EXPECT_EQ(all_busy_time({{10}, {10}, {10}}, 2), 15);
  // One call at a time cannot use both threads, however much work there is.
  EXPECT_EQ(all_busy_time({{unbounded}, {3}, {4}}, 2), 7);
  EXPECT_EQ(all_busy_time({{unbounded}}, 2), 0);
  EXPECT_EQ(all_busy_time({{100, 2}, {4}}, 2), 52);
  EXPECT_EQ(all_busy_time({{100, 2}, {4}}, 3), 4);
  EXPECT_EQ(all_busy_time({{unbounded}, {unbounded}}, 2), unbounded);
}

}  // namespace
}  // namespace tactus::analysis
