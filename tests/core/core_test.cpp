// Exact orders, on the hand-driven clock.

#include <gtest/gtest.h>

#include "core/hand_driven.hpp"

namespace tactus::test {
namespace {

using detail::ChainProgress;
using detail::Core;
using enum CallbackKind;
constexpr TimePoint epoch = HandDriven::epoch;

TEST(RoundRobin, RunsEachOnceByKindThenCreationThenLooksAgain) {
  HandDriven core(orders::round_robin);
  core.add('w', {.kind = waitable});
  core.add('c', {.kind = client});
  core.add('v', {.kind = service});
  core.add('a');
  core.add('b');
  core.add('t', {.kind = timer});
  core.release("wbbbcavat");
  EXPECT_EQ(core.drain(), "tabvcwabb");
}

TEST(RoundRobin, WhatArrivesDuringARoundWaitsForTheNext) {
  HandDriven core(orders::round_robin);
  core.add('t', {.kind = timer});
  for (const char name : {'a', 'b'}) core.add(name);
  core.release("ab");
  EXPECT_EQ(core.drain(1), "a");
  core.release("at");
  EXPECT_EQ(core.drain(), "bta");
}

TEST(RoundRobin, AJobThatItsGroupHeldBackKeepsItsPlace) {
  HandDriven core(orders::round_robin);
  core.add('t', {.kind = timer});
  core.add('a');
  core.add('x', {.group = "other"});
  core.release("taxxxx");
  EXPECT_EQ(core.start(), 't');
  core.release("t");
  EXPECT_EQ(core.drain(3), "xxx");
  core.finish('t');
  EXPECT_EQ(core.drain(), "axt");
}

TEST(Fifo, RunsEventsInTheOrderOfArrivalWithTimersAtTheirDueTime) {
  HandDriven core(orders::fifo);
  core.add('a');
  core.add('b', {.group = "other"});
  core.add('t', {.kind = timer});
  core.add('u', {.kind = timer});
  core.arm('t', 2ms);
  core.arm('u', 1ms);
  core.release("bba");
  core.pass(2ms);
  core.release("ab");
  EXPECT_EQ(core.drain(), "bbautab");
}

TEST(Fifo, AnOverwrittenMessageKeepsTheJobsPlace) {
  HandDriven core(orders::fifo);
  core.add('a', {.depth = 2});
  core.add('b');
  core.release("abababa");
  EXPECT_EQ(core.job('a').overwritten, 2U);
  EXPECT_EQ(core.drain(), "abbba");
}

TEST(Fifo, AnOverrunningTimerQueuesUpBehindWhatCameDuringItsCall) {
  HandDriven core(orders::fifo);
  core.add('t', {.kind = timer, .depth = 1, .period = 1ms});
  core.add('a');
  core.release("t");
  EXPECT_EQ(core.start(), 't');
  core.arm('t', 1ms);
  core.pass(5ms);
  core.release("a");
  core.finish('t');
  EXPECT_EQ(core.drain(), "at");
}

TEST(Priority, RunsTheHighestThenTheLatestStageThenTheOldest) {
  HandDriven core(orders::priority);
  core.add('l', {.priority = 1});
  core.add('a', {.priority = 5});
  core.add('b', {.group = "other", .priority = 5});
  core.add('s', {.priority = 5, .stage = 2});
  core.add('h', {.priority = 99});
  core.release("lbabsh");
  EXPECT_EQ(core.drain(), "hsbabl");
}

TEST(Priority, ChoosesAfreshAfterEachCallbackAmongDueTimersToo) {
  HandDriven core(orders::priority);
  core.add('a');
  core.add('t', {.kind = timer, .priority = 1});
  core.arm('t', 1ms);
  core.release("aaa");
  core.pass(1ms - 1ns);
  EXPECT_EQ(core.drain(1), "a");
  core.pass(1ns);
  EXPECT_EQ(core.drain(), "taa");
}

TEST(Edf, RunsTheEarliestDeadlineThenThoseWithoutOneByPriority) {
  HandDriven core(orders::edf);
  core.add('n');
  core.add('p', {.priority = 9});
  core.add('a', {.deadline = 10ms});
  core.add('b', {.deadline = 4ms});
  core.add('t', {.kind = timer, .period = 8ms});
  core.arm('t', 1ms);
  core.release("npa");
  core.pass(4ms);
  core.release("b");
  core.pass(3ms);
  core.release("b");
  EXPECT_EQ(core.drain(), "btabpn");  // Due at 8, 9, 10 and 11 ms.
}

TEST(Groups, ExclusiveOnesBarOnlyTheirOwnAndReentrantOnesNobody) {
  HandDriven core(orders::fifo);
  core.add('a');
  core.add('b');
  core.add('r', {.group = "reentrant"});
  core.release("abrr");
  EXPECT_EQ((std::string{core.start(), core.start(), core.start(), core.start()}), "arr-");
  core.finish('a');
  EXPECT_EQ(core.start(), 'b');
}

TEST(Groups, ASerialJobWaitsOnlyForTheRunThatHasNotAllowedOverlap) {
  HandDriven core(orders::fifo);
  core.add('s', {.group = "reentrant", .serial = true});
  core.release("sss");
  EXPECT_EQ((std::string{core.start(), core.start()}), "s-");
  core.core.allow_overlap(core.job('s'));
  EXPECT_EQ((std::string{core.start(), core.start()}), "s-");
  core.finish(std::prev(core.runs.end()));
  EXPECT_EQ(core.start(), 's');
}

TEST(Groups, OneThatPoolsShareGoesToTheMostUrgentWaiter) {
  HandDriven core(orders::fifo);
  core.run_queues[1].os_priority = 80;
  core.add('l');
  core.add('h', {.run_queue = 1});
  core.release("ll");
  EXPECT_EQ(core.start(0), 'l');
  core.release("h");
  EXPECT_EQ(core.start(1), '-');
  core.finish('l');
  EXPECT_EQ((std::string{core.start(0), core.start(1)}), "-h");
}

TEST(Groups, AnEventNeverPassesASharedGroupToAnotherPool) {
  HandDriven core(orders::round_robin);
  core.add('a');
  core.add('x', {.run_queue = 1});
  core.add('t', {.kind = timer});
  core.release("axt");
  EXPECT_EQ((std::string{core.start(1), core.start(0)}), "-t");
}

TEST(Groups, StartNothingUntilEveryHoldIsUndone) {
  HandDriven core(orders::fifo);
  core.add('a');
  core.add('b');
  detail::Group& group = *core.job('a').group;
  core.release("a");
  ASSERT_EQ(core.start(), 'a');
  Core::hold(group, true);
  Core::hold(group, true);
  EXPECT_FALSE(core.run_next_directly('b'));
  core.release("b");
  core.finish('a');
  EXPECT_EQ(core.start(), '-');
  Core::hold(group, false);
  EXPECT_EQ(core.start(), '-');
  Core::hold(group, false);
  EXPECT_EQ(core.start(), 'b');
}

TEST(Groups, UndoingAHoldLeavesABusyOneBusy) {
  HandDriven core(orders::fifo);
  core.add('a');
  core.add('b', {.run_queue = 1});
  detail::Group& group = *core.job('a').group;
  core.release("ab");
  ASSERT_EQ(core.start(), 'a');
  Core::hold(group, true);
  Core::hold(group, false);
  EXPECT_EQ(core.start(1), '-');
  Core::hold(group, true);
  core.finish('a');
  EXPECT_EQ(core.start(1), '-');
  Core::hold(group, false);
  EXPECT_EQ(core.start(1), 'b');
}

TEST(Batches, RunOneRoundOrEveryEventThatWasWaiting) {
  for (const auto& [order, batch, rest] :
       {std::tuple(&orders::round_robin, "ab", "caba"), std::tuple(&orders::fifo, "baa", "cab")}) {
    HandDriven core(order);
    for (const char name : {'a', 'b', 'c'}) core.add(name);
    core.release("baa");
    core.core.begin_batch();
    core.release("cab");
    EXPECT_EQ(core.drain(), batch);
    core.core.end_batch();
    EXPECT_EQ(core.drain(), rest);
  }
}

TEST(Batches, IncludeEventsBeyondTheRing) {
  HandDriven core(orders::fifo);
  core.add('a', {.depth = 6000});
  core.add('b');
  core.core.release_many(core.job('a'), 5000, core.now);
  core.release(std::string(1002, 'a') + "b");
  EXPECT_EQ(core.job('a').overwritten, 2U);
  core.core.begin_batch();
  EXPECT_EQ(core.drain(), std::string(6000, 'a') + "b");
}

TEST(Housekeeping, GoesBeforeOrAfterAllThatIsRanked) {
  HandDriven core(orders::priority);
  core.add('z', {.job_class = detail::JobClass::last});
  core.add('l');
  core.add('h', {.priority = 99});
  core.add('f', {.job_class = detail::JobClass::first});
  core.release("zlhf");
  EXPECT_EQ(core.drain(), "fhlz");
}

TEST(Timers, TheNextWakeUpCountsOnPeriodicOnesGoingOn) {
  HandDriven core(orders::fifo);
  core.add('t', {.kind = timer, .period = 3ms});
  core.add('u', {.kind = timer});
  core.arm('t', 1ms);
  core.arm('u', 5ms);
  EXPECT_EQ(Core::next_due(core.run_queues[0]), epoch + 1ms);
  EXPECT_EQ(Core::due_after(core.run_queues[0], epoch + 1ms), epoch + 4ms);
  EXPECT_EQ(Core::due_after(core.run_queues[0], epoch + 4ms), epoch + 5ms);
}

TEST(Chains, TheDeadlineCountsFromTheFirstReleaseAndTravels) {
  HandDriven core(orders::edf);
  ChainProgress chain{.deadline = 10ms, .stages = {{}, {}}};
  core.add('a', {.chain = &chain});
  core.add('b', {.chain = &chain, .link = 1});
  core.add('x', {.deadline = 5ms});
  core.release("a");
  core.pass(2ms);
  EXPECT_EQ(core.start(), 'a');
  core.pass(4ms);
  core.release("xb");
  core.finish('a');
  EXPECT_EQ(core.start(), 'b');
  EXPECT_EQ(core.runs.back().event.deadline, epoch + 10ms);
  EXPECT_EQ(core.runs.back().passes.at(0).origin, epoch);
}

TEST(Chains, AnEventFromElsewhereIsNoPass) {
  HandDriven core(orders::edf);
  ChainProgress chain{.deadline = 10ms, .stages = {{}, {}}};
  core.add('a', {.chain = &chain});
  core.add('b', {.chain = &chain, .link = 1});
  core.release("a");
  core.drain();
  core.pass(1ms);
  core.release("bb");  // The first is the pass, come by a slow transport.
  EXPECT_EQ(core.drain(1), "b");
  EXPECT_EQ(core.start(), 'b');
  EXPECT_EQ(core.runs.back().passes.at(0).origin, never);
  EXPECT_EQ(core.runs.back().event.deadline, epoch + 11ms);
}

TEST(Chains, EachBranchBringsItsOwnOriginToAJoin) {
  HandDriven core(orders::edf);
  ChainProgress chain{.deadline = 10ms, .stages = {{}, {}}};
  for (const char branch : {'f', 'r'}) core.add(branch, {.chain = &chain});
  core.add('j', {.group = "other", .chain = &chain, .link = 1});
  std::vector<TimePoint> origins;
  for (const char branch : {'f', 'r'}) {
    core.release({branch});
    ASSERT_EQ(core.start(), branch);
    core.pass(3ms);
    core.release("j");
    ASSERT_EQ(core.start(), 'j');
    origins.push_back(core.runs.back().passes.at(0).origin);
    core.finish('j');
    core.finish(branch);
  }
  EXPECT_EQ(origins, (std::vector{epoch, epoch + 3ms}));
}

TEST(Chains, AnEventContinuesThePassOfItsSenderAlsoIfAnotherBranchHasStartedSince) {
  HandDriven core(orders::edf);
  ChainProgress chain{.deadline = 10ms, .stages = {{}, {}}};
  for (const char branch : {'f', 'r'}) core.add(branch, {.group = {branch}, .chain = &chain});
  core.add('j', {.group = "other", .chain = &chain, .link = 1});
  for (const char branch : {'f', 'r'}) {
    core.release({branch});
    ASSERT_EQ(core.start(), branch);
    core.pass(3ms);
  }
  core.core.release(core.job('j'), core.now, 0, &core.runs.front());
  ASSERT_EQ(core.start(), 'j');
  EXPECT_EQ(core.runs.back().passes.at(0).origin, epoch);
  EXPECT_EQ(core.runs.back().event.deadline, epoch + 10ms);
}

}  // namespace
}  // namespace tactus::test
