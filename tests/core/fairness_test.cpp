// No job gets two turns while another waits for its first, on the hand-driven clock.

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <set>

#include "core/hand_driven.hpp"

namespace tactus::test {
namespace {

const std::vector<OrderFactory> every_order{orders::round_robin, orders::fifo, orders::priority,
                                            orders::edf};

int below(int end) { return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0, end)); }

/// What one worker runs, if `fed` is released at first and during each call of 's'.
/// With `in_batches`, it runs as a loop around `spin_some` does.
std::string calls_with_slow_job(HandDriven& core, const std::string& fed, bool in_batches) {
  constexpr std::size_t length = 60;
  std::string calls;
  core.release(fed);
  for (std::size_t batch = 0; batch < length && calls.size() < length; ++batch) {
    if (in_batches) core.core.begin_batch();
    for (char name = 0; calls.size() < length && (name = core.start()) != '-'; core.finish(name)) {
      calls += name;
      if (name == 's') core.release(fed);
    }
    core.core.end_batch();
  }
  return calls;
}

using Scenario = std::tuple<OrderFactory, std::size_t, const char*, bool>;
class ASlowJob : public testing::TestWithParam<Scenario> {};

std::string name_of(const testing::TestParamInfo<Scenario>& scenario) {
  const auto& [order, depth, group, in_batches] = scenario.param;
  return fmt::format("{}_depth{}_{}{}", order()->name(), depth, group,
                     in_batches ? "_batches" : "");
}

TEST_P(ASlowJob, GetsNoMoreCallsThanTheOthers) {
  const auto& [order, depth, group, in_batches] = GetParam();
  std::string created = "abs";
  do {
    HandDriven core(order);
    for (const char name : created) core.add(name, {.group = group, .depth = depth});
    std::string fed;
    for (std::size_t i = 0; i < depth + 2; ++i) fed += created;
    const std::string calls = calls_with_slow_job(core, fed, in_batches);
    for (const char name : created) {
      EXPECT_LE(std::abs(std::ranges::count(calls, name) - 20), 1) << calls;
    }
  } while (std::ranges::next_permutation(created).found);
}

INSTANTIATE_TEST_SUITE_P(, ASlowJob,
                         testing::Combine(testing::ValuesIn(every_order), testing::Values(1, 2, 5),
                                          testing::Values("default", "reentrant"), testing::Bool()),
                         name_of);

TEST(Fairness, AJobBetweenRoundsRunsBeforeTheNextIsChosenAndOnceInEachGap) {
  HandDriven core(orders::round_robin);
  for (const char name : {'a', 'b', 'c'}) core.add(name);
  core.add('t', {.group = "reentrant", .between_rounds = true});
  core.release("ac");
  ASSERT_EQ(core.drain(1), "a");
  core.release("btt");
  ASSERT_EQ(core.drain(2), "ct");
  core.release("a");
  EXPECT_EQ(core.drain(), "abt");
}

TEST(Fairness, RoundsGoByCreationAgainOnceNobodyHasWaited) {
  HandDriven core(orders::round_robin);
  for (const char name : {'a', 'b'}) core.add(name);
  core.release("a");
  ASSERT_EQ(core.start(), 'a');
  core.release("b");
  core.finish('a');
  core.release("a");
  EXPECT_EQ(core.drain(), "ba");
  core.release("ba");
  EXPECT_EQ(core.drain(), "ab");
}

TEST(Fairness, ABatchKeepsTheEventsOfAJobThatFillsUp) {
  HandDriven core(orders::fifo);
  core.add('a', {.depth = 3});
  core.add('b');
  core.release("aaa");
  core.core.begin_batch();
  ASSERT_EQ(core.start(), 'a');
  core.release("ab");
  core.finish('a');
  EXPECT_EQ(core.drain(), "aa");
}

TEST(Fairness, HoldsBetweenEqualPoolsThatShareAGroup) {
  for (const auto& order : every_order) {
    HandDriven core(order);
    core.add('a', {.depth = 1});
    core.add('b', {.run_queue = 1, .depth = 1});
    core.release("a");
    ASSERT_EQ(core.start(0), 'a');
    core.release("ab");
    core.finish('a');
    EXPECT_EQ((std::string{core.start(0), core.start(1)}), "-b");
  }
}

/// Holds a history to the rule: a job does not start again before one that was waiting when its
/// last call ended, and which neither its group nor a batch keeps from starting.
class Referee {
public:
  Referee(HandDriven& core, std::string names) : core_(core), names_(std::move(names)) {}

  void start() {
    std::set<char> may_start;
    for (const char name : names_) {
      if (!core_.job(name).group->busy && !core_.job(name).is_postponed) may_start.insert(name);
    }
    const char started = core_.start();
    if (started == '-') return;
    for (const char other : ahead_of_[started]) RC_ASSERT(!may_start.contains(other));
    for (auto& [name, ahead] : ahead_of_) ahead.erase(started);
    ahead_of_[started].clear();
  }

  void finish(char name) {
    const detail::Job& job = core_.job(name);
    // Outside rounds, a backlog that still has room goes by the age of its events.
    const bool goes_by_age = !core_.run_queues[0].order->works_in_rounds() && job.pending() != 0;
    core_.finish(name);
    ahead_of_[name].clear();
    for (const char other : names_) {
      if (other == name || (goes_by_age && job.pending() < job.traits.depth)) continue;
      // An event that is part of a batch stays ahead of those that are not.
      if (goes_by_age && !job.is_postponed && core_.job(other).is_postponed) continue;
      // Of two jobs that overlap with themselves, each can be waiting when the other ends.
      if (core_.job(other).pending() != 0 && core_.job(other).running == 0) {
        ahead_of_[name].insert(other);
      }
    }
  }

private:
  HandDriven& core_;
  const std::string names_;
  std::map<char, std::set<char>> ahead_of_;
};

class TheRule : public testing::TestWithParam<OrderFactory> {};

TEST_P(TheRule, HoldsInRandomHistories) {
  EXPECT_TRUE(rc::check([] {
    HandDriven core(GetParam());
    const std::string names = std::string("abcdef").substr(0, 2 + below(5));
    for (const char name : names) {
      const bool is_timer = below(4) == 0;
      core.add(name, {.kind = is_timer ? CallbackKind::timer : CallbackKind(1 + below(2)),
                      .group = std::array{"one", "two", "reentrant"}.at(below(3)),
                      .depth = is_timer ? 1 : std::size_t(1 + below(3)),
                      .serial = below(4) == 0});
    }
    Referee referee(core, names);
    const std::size_t workers = 1 + below(3);
    for (int step = 0; step < 300; ++step) {
      const int action = below(11);
      if (action < 4) {
        core.release({names[below(int(names.size()))]});
      } else if (action < 7) {
        if (core.runs.size() < workers) referee.start();
      } else if (action == 10) {
        if (!core.runs.empty()) continue;
        core.core.end_batch();
        if (below(2) == 0) core.core.begin_batch();
      } else if (!core.runs.empty()) {
        const auto run = std::next(core.runs.begin(), below(int(core.runs.size())));
        referee.finish(run->job->traits.info->name.front());
      }
    }
  }));
}

INSTANTIATE_TEST_SUITE_P(, TheRule, testing::ValuesIn(every_order),
                         [](const auto& each) { return std::string(each.param()->name()); });

TEST(Housekeeping, TakesTurnsWithTheUsersWork) {
  for (const auto& order : every_order) {
    HandDriven core(order);
    core.add('f', {.group = "own", .job_class = detail::JobClass::first});
    core.add('a');
    core.add('b', {.group = "other"});
    core.release("ababffff");
    EXPECT_EQ(core.drain(), "fabfabff");
  }
}

TEST(Housekeeping, LetsTheJobPassThatBringsInTheUsersWork) {
  HandDriven core(orders::fifo);
  core.add('f', {.group = "own", .job_class = detail::JobClass::first});
  core.add('z', {.job_class = detail::JobClass::last});
  core.release("fffz");
  EXPECT_EQ(core.drain(), "fzff");
}

TEST(Housekeeping, GoesFirstUnlessItHasHadItsTurn) {
  HandDriven core(orders::fifo);
  for (const char internal_job : {'f', 'g'})
    core.add(internal_job, {.group = "own", .job_class = detail::JobClass::first});
  for (const char name : {'a', 'b', 'c'}) core.add(name);
  core.release("abcf");
  EXPECT_EQ(core.drain(2), "fa");
  core.release("fg");
  EXPECT_EQ(core.drain(2), "gb");
  core.core.put_internal_jobs_first(core.run_queues[0]);
  EXPECT_EQ(core.drain(), "fc");
}

TEST(Housekeeping, StartsOnceInEachBatch) {
  for (const auto& order : every_order) {
    HandDriven core(order);
    const Spec internal_job{.group = "own", .job_class = detail::JobClass::first};
    core.add('f', internal_job);
    core.release("fff");
    core.core.begin_batch();
    core.add('g', internal_job);
    core.release("gg");
    EXPECT_EQ(core.drain(), "fg");
    core.place('f', internal_job);
    EXPECT_EQ(core.drain(), "");
    core.core.end_batch();
    core.core.begin_batch();
    EXPECT_EQ(core.drain(), "fg");
    core.core.end_batch();
    EXPECT_EQ(core.drain(), "f");
  }
}

}  // namespace
}  // namespace tactus::test
