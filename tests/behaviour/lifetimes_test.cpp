// Nodes, groups and entities that come and go.

#include "behaviour/fixture.hpp"

namespace tactus::test {
namespace {

/// Does `removal` while a callback is held at `gate`, and expects it to wait for that callback.
void expect_to_wait_for(Gate& gate, const std::function<void()>& removal) {
  ASSERT_TRUE(gate.reached_by());
  EXPECT_TRUE(workers_sleep());
  Count id;
  std::atomic<bool> has_returned{false};
  std::atomic<bool> looked{false};
  const std::jthread remover([&] {
    id.store(gettid());
    removal();
    has_returned = true;
    looked.wait(false);
  });
  EXPECT_TRUE(id.reaches(1) && falls_asleep(id));
  EXPECT_FALSE(has_returned);
  gate.open();
  looked = true;
  looked.notify_all();
}

TEST_P(EveryPreset, WhatHasAnExecutorCannotBeAddedOrRemovedByAnother) {
  Count calls;
  const Handle group = node->group(Overlap::exclusive, false);
  executor->add(group, *node);
  const auto other = another_executor();
  for (AnyExecutor* each : {executor.get(), other.get()}) {
    EXPECT_THROW(each->add(*node), std::runtime_error);
    EXPECT_THROW(each->add(group, *node), std::runtime_error);
  }
  EXPECT_THROW(other->remove(*node), std::runtime_error);
  EXPECT_THROW(other->remove(group), std::runtime_error);
  EXPECT_THROW(other->add(*node), std::runtime_error);
  topic("default", calls.counter())(0);
  topic("apart", calls.counter(), group)(0);
  executor->spin_all();
  EXPECT_EQ(calls, 2);
}

TEST_P(EveryPreset, ADestroyedExecutorLetsGoOfItsNodesAndGroups) {
  Count calls;
  const Handle group = node->group(Overlap::exclusive, false);
  executor->add(group, *node);
  topic("default", calls.counter())(0);
  topic("apart", calls.counter(), group)(0);
  executor = another_executor();
  executor->add(*node);
  executor->add(group, *node);
  executor->spin_all();
  EXPECT_EQ(calls, 2);
}

TEST_P(EveryPreset, GroupsDestroyedDuringTheSpinVanishQuietly) {
  Count calls;
  const auto timer = node->timer(200us, calls.counter());
  const Spinning spinning(*executor);
  for (int round = 0; round < 50; ++round) {
    const auto its_calls = std::make_shared<Count>();
    const Handle empty = node->group(Overlap::reentrant);
    const Handle group = node->group(Overlap::exclusive);
    const auto its_timer = node->timer(100us, [its_calls] { ++*its_calls; }, group);
    ASSERT_TRUE(its_calls->reaches(round % 3));
  }
  EXPECT_TRUE(calls.keeps_rising());
}

TEST_P(EveryPreset, RemoveNodeWaitsForItsCallbackAndKeepsNothing) {
  Gate gate;
  const auto timer = node->timer(100us, [&] { gate.pass(); });
  const Spinning spinning(*executor);
  expect_to_wait_for(gate, [&] { executor->remove(*node); });
  EXPECT_EQ(timer->owners(), 1);
  EXPECT_TRUE(workers_sleep());
  EXPECT_EQ(gate.arrivals(), 1);
}

TEST_P(EveryPreset, RemoveNodeWaitsForACallbackThatHasDroppedItsEntity) {
  Gate gate;
  std::shared_ptr<AnyTimer> timer;
  timer = node->timer(100us, [&] {
    timer.reset();
    node->timer(1h, [] {});  // Has the executor look at the group again.
    gate.pass();
  });
  const Spinning spinning(*executor);
  expect_to_wait_for(gate, [&] { executor->remove(*node); });
}

TEST_P(EveryPreset, RemoveNodeWaitsForACallbackThatHasDroppedItsGroup) {
  Gate gate;
  Handle group = node->group(Overlap::reentrant);
  Handle subscription;
  const auto drop_both = [&](int) {
    subscription.reset();
    group.reset();
    gate.pass();
  };
  subscription = node->subscribe("data", 1, drop_both, group);
  node->publisher("data")(0);
  const Spinning spinning(*executor);
  expect_to_wait_for(gate, [&] { executor->remove(*node); });
}

TEST_P(EveryPreset, ARemovalWaitsForACallbackThatHasLeftAndComeBack) {
  Gate gate;
  const Handle group = node->group(Overlap::reentrant, false);
  const auto leave_and_return = [&](int) {
    executor->remove(group);
    executor->add(group, *node);
    gate.pass();
  };
  topic("data", leave_and_return, group)(0);
  executor->add(group, *node);
  const Spinning spinning(*executor);
  expect_to_wait_for(gate, [&] { executor->remove(group); });
}

TEST_P(EveryPreset, CallbacksMayRemoveAndAddTheirOwnNode) {
  Overlaps overlaps;
  const Send send = topic("data", [&](int) {
    executor->remove(*node);
    executor->add(*node);
    overlaps.occupy(500us);
  });
  for (int i = 0; i < 20; ++i) send(i);
  const Spinning spinning(*executor);
  EXPECT_TRUE(overlaps.calls.reaches(20));
  EXPECT_EQ(overlaps.count, 0);
}

TEST_P(EveryPreset, AGroupThatMovesDuringItsCallbackStaysExclusive) {
  Overlaps overlaps;
  const auto other = another_executor();
  const std::array executors{executor.get(), other.get()};
  const Handle group = node->group(Overlap::exclusive, false);
  const auto move_on = [&](int number) {
    executors[number % 2]->remove(group);
    executors[1 - number % 2]->add(group, *node);
    overlaps.occupy(500us);
  };
  const Send send = topic("data", move_on, group);
  executor->add(group, *node);
  for (int i = 0; i < 20; ++i) send(i);
  const Spinning spinning(*executor);
  const Spinning other_spinning(*other);
  EXPECT_TRUE(overlaps.calls.reaches(20));
  EXPECT_EQ(overlaps.count, 0);
}

TEST_P(EveryPreset, CallbacksMayRemoveEachOthersNodes) {
  Gate gate;
  Count removals;
  // One thread cannot be in both callbacks, so there the second node has its own executor.
  const auto spare = another_executor();
  AnyExecutor& second_executor = threads() > 1 ? *executor : *spare;
  const auto second = way->node("second");
  second_executor.add(*second);
  const auto remover = [&](AnyExecutor& from, AnyNode& removed) {
    return [&gate, &removals, &from, &removed](int) {
      gate.pass();
      from.remove(removed);
      ++removals;
    };
  };
  const Handle subscription = second->subscribe("go", 1, remover(*executor, *node));
  const Send send = topic("go", remover(second_executor, *second));
  const Spinning spinning(*executor);
  const Spinning spare_spinning(*spare);
  send(0);
  EXPECT_TRUE(gate.reached_by(2));
  gate.open();
  EXPECT_TRUE(removals.reaches(2));
}

TEST_P(EveryPreset, ABusyReentrantGroupLosesNothingByBeingRemoved) {
  Count received;
  std::atomic<bool> is_removed{true};
  const Handle group = node->group(Overlap::reentrant, false);
  const auto receive = [&](int) {
    std::this_thread::yield();
    EXPECT_FALSE(is_removed);
    ++received;
  };
  const std::array sends{topic("a", receive, group), topic("b", receive, group),
                         topic("c", receive, group)};
  const Spinning spinning(*executor);
  int sent = 0;
  for (int round = 0; round < 30; ++round) {
    for (const Send& send : sends) send(sent++);
    is_removed = false;
    executor->add(group, *node);
    for (const Send& send : sends) send(sent++);
    // Every third removal finds the group idle.
    ASSERT_TRUE(received.reaches(round % 3 == 2 ? sent : sent - 5));
    executor->remove(group);
    is_removed = true;
  }
  EXPECT_EQ(received, sent);
}

TEST_P(NativePresets, DroppingASubscriptionWaitsForItsCallback) {
  Gate gate;
  Handle subscription = node->subscribe("data", 10, [&](int) { gate.pass(); });
  const Send send = node->publisher("data");
  const Spinning spinning(*executor);
  send(0);
  send(1);
  expect_to_wait_for(gate, [&] { subscription.reset(); });
  EXPECT_TRUE(workers_sleep());
  EXPECT_EQ(gate.arrivals(), 1);
}

TEST_P(NativePresets, AnEntityKeepsItsGroupAlive) {
  Count calls;
  const auto timer = node->timer(1ms, calls.counter(), node->group(Overlap::exclusive));
  const Spinning spinning(*executor);
  EXPECT_TRUE(calls.keeps_rising());
}

}  // namespace
}  // namespace tactus::test
