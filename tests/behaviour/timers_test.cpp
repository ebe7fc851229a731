#include "behaviour/fixture.hpp"
#include "os/clock.hpp"

namespace tactus::test {
namespace {

/// When a timer is due. Reading that takes time, so it is known only within bounds.
struct DueTime {
  explicit DueTime(AnyTimer& timer) : earliest(detail::os::now()) {
    const Duration left = timer.time_until_trigger();
    latest = detail::os::now() + left + 2us;
    earliest += left - 2us;
  }
  TimePoint earliest;
  TimePoint latest;
};

TEST_P(EveryPreset, OneExpiryIsOneCall) {
  Count calls;
  const Handle group = node->group(Overlap::reentrant);
  const TimePoint start = detail::os::now();
  const auto check = [&] {
    const int call = ++calls;
    EXPECT_GE(detail::os::now() - start, call * 2ms - 2us);
  };
  const auto timer = node->timer(2ms, check, group);
  const Spinning spinning(*executor);
  EXPECT_TRUE(calls.reaches(100));
}

TEST_P(EveryPreset, DueTimesStayOnTheGridAndMissedOnesAreSkipped) {
  constexpr Duration period = 3ms;
  Count calls;
  std::shared_ptr<AnyTimer> timer;
  std::optional<DueTime> first;
  TimePoint last_end{};
  timer = node->timer(period, [&] {
    const DueTime next(*timer);
    const auto periods = (next.latest - first->earliest) / period;
    EXPECT_GE(first->latest + periods * period, next.earliest) << "off the grid";
    EXPECT_GT(next.latest, last_end) << "a missed period was kept";
    if (calls % 10 == 3) std::this_thread::sleep_for(period * 7 / 2);
    last_end = detail::os::now();
    ++calls;
  });
  first.emplace(*timer);
  const Spinning spinning(*executor);
  EXPECT_TRUE(calls.reaches(30));
}

TEST_P(EveryPreset, AStalledTimerLeavesOneEventAndNoBurst) {
  Gate gate;
  Log<char> calls;
  const Send send = topic("data", calls.adder('m'));
  const auto timer = node->timer(1ms, [&] {
    gate.pass();
    calls.add('t');
  });
  const Spinning spinning(*executor);
  ASSERT_TRUE(gate.reached_by());
  EXPECT_TRUE(eventually([&] { return timer->time_until_trigger() < -30ms; }));
  send(0);
  const TimePoint released = detail::os::now();
  gate.open();
  ASSERT_TRUE(calls.reaches(10));
  const std::vector<char> order = calls.entries();
  EXPECT_GE(detail::os::now() - released, 6ms);
  EXPECT_EQ(order[1], 'm');
}

TEST_P(EveryPreset, ATimerThatCancelsItselfStopsNoOtherAndResetRevivesIt) {
  Count cancelling_calls;
  Count other_calls;
  std::shared_ptr<AnyTimer> cancelling;
  cancelling = node->timer(1ms, [&] {
    cancelling->cancel();
    ++cancelling_calls;
  });
  const auto other = node->timer(1ms, other_calls.counter());
  const Spinning spinning(*executor);
  ASSERT_TRUE(cancelling_calls.reaches(1));
  EXPECT_TRUE(other_calls.keeps_rising());
  EXPECT_EQ(cancelling_calls, 1);
  other->cancel();
  ASSERT_TRUE(workers_sleep());
  cancelling->reset();
  EXPECT_TRUE(cancelling_calls.reaches(2));
}

TEST_P(EveryPreset, ATimerCancelledWhenDueDoesNotUseUpTheSpinCall) {
  Log<char> calls;
  const auto timer = node->timer(1ms, calls.adder('t'));
  const Send send = topic("data", calls.adder('m'));
  ASSERT_TRUE(eventually([&] { return timer->time_until_trigger() < 0ns; }));
  send(0);
  timer->cancel();
  executor->spin_once(0s);
  EXPECT_THAT(calls.entries(), ElementsAre('m'));
}

TEST_P(EveryPreset, ATimerThatDestroysItselfTakesNoOtherAlong) {
  Count quick_calls;
  Count slow_calls;
  const auto quick = node->timer(1ms, quick_calls.counter());
  std::shared_ptr<AnyTimer> slow;
  slow = node->timer(2ms, [&] {
    slow.reset();
    ++slow_calls;
  });
  const Spinning spinning(*executor);
  ASSERT_TRUE(slow_calls.reaches(1));
  EXPECT_TRUE(quick_calls.reaches(quick_calls + 10));
  EXPECT_EQ(slow_calls, 1);
}

TEST_P(EveryPreset, AReplacedTimerIsNeverTakenForTheOldOne) {
  Log<int> calls;
  std::shared_ptr<AnyTimer> timer;
  for (int generation = 0; generation < 50; ++generation) {
    timer.reset();
    timer = node->timer(100us, calls.adder(generation));
    executor->spin_once(patience);
    ASSERT_EQ(calls.entries().size(), generation + 1);
    ASSERT_EQ(calls.entries().back(), generation);
  }
}

TEST_P(EveryPreset, DroppingANodeWithDueTimersLeavesTheOthersFiring) {
  Count calls;
  const auto timer = node->timer(200us, calls.counter());
  const Spinning spinning(*executor);
  for (int round = 0; round < 30; ++round) {
    const auto its_calls = std::make_shared<Count>();
    const auto dropped = way->node("dropped");
    const auto its_timer = dropped->timer(200us, [its_calls] { ++*its_calls; });
    executor->add(*dropped);
    ASSERT_TRUE(its_calls->reaches(2));
  }
  EXPECT_TRUE(calls.keeps_rising());
}

TEST_P(ManyThreads, ATimerWakesOneWorkerHoweverManyThereAre) {
  constexpr int ticks = 50;
  Count calls;
  executor->extras().set_schedule({.pools = {{"default", {.threads = 24}}}});
  const auto timer = node->timer(5ms, calls.counter());
  const Spinning spinning(*executor);
  ASSERT_TRUE(calls.reaches(10));
  const std::vector<int> workers = threads_named("default");
  ASSERT_EQ(workers.size(), 24);
  const int calls_before = calls;
  const long sleeps_before = sleeps_of(workers);
  ASSERT_TRUE(calls.reaches(calls_before + ticks));
  const long sleeps = sleeps_of(workers) - sleeps_before;
  // On a crowded machine a few more wait for the lock, or stand in for one that is late.
  EXPECT_LT(sleeps, 4 * (calls - calls_before) + 24);
}

}  // namespace
}  // namespace tactus::test
