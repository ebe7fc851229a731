// What each spin call does, and how it ends: by cancel, shutdown, time-out or exception.

#include "behaviour/fixture.hpp"
#include "os/clock.hpp"

namespace tactus::test {
namespace {

using enum FutureReturnCode;

struct Thrown : std::exception {};

TEST_P(EveryPreset, SpinOnceRunsOneCallbackAndWaitsOnlyAsLongAsAsked) {
  Count calls;
  const Send send = topic("data", calls.counter());
  executor->spin_once(0s);
  const TimePoint start = detail::os::now();
  executor->spin_once(20ms);
  EXPECT_GE(detail::os::now() - start, 19ms);
  EXPECT_EQ(calls, 0);

  send(1);
  send(2);
  executor->spin_once(0s);
  EXPECT_EQ(calls, 1);
  executor->spin_once();
  EXPECT_EQ(calls, 2);

  const std::jthread sender([&, waiter = gettid()] {
    EXPECT_TRUE(falls_asleep(waiter));
    send(3);
  });
  executor->spin_once(-5s);
  EXPECT_EQ(calls, 3);
}

TEST_P(EveryPreset, SpinSomeRunsOneRoundOrEveryEventAndSpinAllTheRest) {
  Count calls;
  const Send send = topic("data", calls.counter());
  for (int i = 0; i < 10; ++i) send(i);
  executor->spin_some();
  EXPECT_EQ(calls, works_in_rounds() ? 1 : 10);
  executor->spin_all();
  EXPECT_EQ(calls, 10);
}

TEST_P(EveryPreset, SpinSomeLeavesWhatArrivesMeanwhileAndSpinAllDoesNot) {
  Log<int> calls;
  Send send;
  send = topic("loop", [&](int number) {
    calls.add(number);
    if (number < 3) send(number + 1);
  });
  send(0);
  executor->spin_some();
  EXPECT_THAT(calls.entries(), ElementsAre(0));
  executor->spin_all();
  EXPECT_THAT(calls.entries(), ElementsAre(0, 1, 2, 3));
}

TEST_P(EveryPreset, NothingStartsAfterTheMaximumDuration) {
  Count calls;
  const auto slow = [&](int) {
    ++calls;
    std::this_thread::sleep_for(30ms);
  };
  for (const char* name : {"a", "b", "c", "d"}) topic(name, slow)(0);
  executor->spin_some(25ms);
  EXPECT_LE(calls, 1);
  executor->spin_all(25ms);
  EXPECT_LE(calls, 2);
  EXPECT_THROW(executor->spin_all(-1ns), std::invalid_argument);
  executor->spin_all(0s);
  EXPECT_EQ(calls, 4);
}

TEST_P(EveryPreset, TheFirstSpinCallDoesTheUsersWork) {
  const std::array<std::function<void(AnyExecutor&)>, 3> spins{[](auto& it) { it.spin_some(); },
                                                               [](auto& it) { it.spin_all(); },
                                                               [](auto& it) { it.spin_once(0s); }};
  for (const auto& spin : spins) {
    Count calls;
    const auto fresh = another_executor();
    const Handle group = node->group(Overlap::exclusive, false);
    fresh->add(group, *node);
    const Handle subscription = node->subscribe("data", 1, calls.counter(), group);
    node->publisher("data")(0);
    spin(*fresh);
    EXPECT_EQ(calls, 1) << "spin call " << &spin - spins.data();
  }
}

TEST_P(EveryPreset, SpinForAndSpinUntilEndOnTimeOrOnTheirCondition) {
  Count calls;
  const TimePoint start = detail::os::now();
  executor->extras().spin_for(20ms);
  EXPECT_FALSE(executor->extras().spin_until([] { return false; }, 20ms));
  EXPECT_GE(detail::os::now() - start, 39ms);

  std::atomic<bool> flag{false};
  const std::jthread setter([&] {
    EXPECT_TRUE(eventually([&] { return executor->is_spinning(); }));
    flag = true;
  });
  EXPECT_TRUE(executor->extras().spin_until([&] { return flag.load(); }));
  const auto timer = node->timer(1ms, calls.counter());
  EXPECT_TRUE(executor->extras().spin_until([&] { return calls >= 3; }));
}

TEST_P(EveryPreset, AFutureEndsTheSpinWithSuccessTimeoutOrInterruption) {
  const Handle unserved = node->group(Overlap::exclusive, false);
  const Handle server = node->serve("negate", std::negate<>(), unserved);
  const Ask ask = node->client("negate");
  const auto reply = ask(7);
  EXPECT_EQ(reply->spin_until_complete(*executor, 0s), TIMEOUT);
  EXPECT_EQ(reply->spin_until_complete(*executor, 10ms), TIMEOUT);
  {
    const auto canceller = node->timer(1ms, [&] { executor->cancel(); });
    EXPECT_EQ(reply->spin_until_complete(*executor, forever), INTERRUPTED);
  }
  executor->add(unserved, *node);
  EXPECT_EQ(reply->spin_until_complete(*executor, forever), SUCCESS);
  EXPECT_EQ(reply->wait(0s), -7);

  const auto unanswered = ask(8);
  way->shutdown();
  EXPECT_EQ(unanswered->spin_until_complete(*executor, forever), INTERRUPTED);
  EXPECT_EQ(reply->spin_until_complete(*executor, forever), SUCCESS);
}

TEST_P(EveryPreset, AFutureCompletedByAnotherThreadEndsTheSpin) {
  const auto idle = another_executor();
  const Handle server = node->serve("negate", std::negate<>());
  const Ask ask = node->client("negate");
  const auto reply = ask(7);
  const std::jthread completer([&] {
    EXPECT_TRUE(eventually([&] { return idle->is_spinning(); }));
    EXPECT_EQ(reply->spin_until_complete(*executor, forever), SUCCESS);
  });
  EXPECT_EQ(reply->spin_until_complete(*idle, forever), SUCCESS);
}

TEST_P(EveryPreset, ASpinCallDuringAnotherThrowsAndHarmsNothing) {
  Count calls;
  const auto expect_refusals = [&] {
    EXPECT_THROW(executor->spin(), std::runtime_error);
    EXPECT_THROW(executor->spin_once(0s), std::runtime_error);
    EXPECT_THROW(executor->spin_some(), std::runtime_error);
    EXPECT_THROW(executor->spin_all(), std::runtime_error);
    EXPECT_TRUE(executor->is_spinning());
    ++calls;
  };
  const Send nest = topic("nest", [&](int) { expect_refusals(); });
  const Spinning spinning(*executor);
  expect_refusals();
  nest(0);
  EXPECT_TRUE(calls.reaches(2));
}

TEST_P(EveryPreset, ASecondThreadThatSpinsTheNodeIsRefusedByName) {
  Count calls;
  const Send send = topic("data", calls.counter());
  const Spinning spinning(*executor);
  EXPECT_THAT([&] { node->spin_some(); },
              testing::ThrowsMessage<std::runtime_error>(HasSubstr("/node")));
  send(0);
  EXPECT_TRUE(calls.reaches(1));
}

TEST_P(EveryPreset, StartCancelJoinNeverHangs) {
  Count calls;
  const Send send = topic("data", calls.counter());
  for (int round = 0; round < 300; ++round) {
    const std::jthread spinner([&] { executor->spin(); });
    for (int delay = 0; delay < round % 4; ++delay) std::this_thread::yield();
    executor->cancel();
  }
  const Spinning spinning(*executor);
  send(0);
  EXPECT_TRUE(calls.reaches(1));
}

TEST_P(EveryPreset, AnEarlyCancelWaitsForABlockingSpinAndIsThenUsedUp) {
  Count calls;
  const Send send = topic("data", calls.counter());
  executor->cancel();
  send(0);
  executor->spin_some();
  EXPECT_EQ(calls, 1);
  send(1);
  executor->spin();
  EXPECT_EQ(calls, 1);
  executor->spin_once();
  EXPECT_EQ(calls, 2);
}

TEST_P(EveryPreset, CancelDoesNotWaitAndIsSpinningHoldsUntilTheReturn) {
  Gate gate;
  const Send send = topic("data", [&](int) { gate.pass(); });
  EXPECT_FALSE(executor->is_spinning());
  const Spinning spinning(*executor);
  send(0);
  send(1);
  ASSERT_TRUE(gate.reached_by());
  executor->cancel();
  EXPECT_FALSE(spinning.has_ended(10ms));
  EXPECT_TRUE(executor->is_spinning());
  gate.open();
  EXPECT_TRUE(spinning.has_ended());
  EXPECT_FALSE(executor->is_spinning());
  EXPECT_EQ(gate.arrivals(), 1);
}

TEST_P(EveryPreset, ShutdownFromACallbackEndsEverySpin) {
  const auto other = another_executor();
  const Send send = topic("stop", [&](int) { way->shutdown(); });
  const Spinning spinning(*executor);
  const Spinning other_spinning(*other);
  send(0);
  EXPECT_TRUE(spinning.has_ended());
  EXPECT_TRUE(other_spinning.has_ended());
}

TEST_P(EveryPreset, AfterShutdownSpinsReturnAtOnceAndTeardownWorks) {
  Count calls;
  topic("data", calls.counter())(0);
  way->shutdown();
  executor->spin();
  executor->spin_once();
  executor->spin_some();
  executor->spin_all();
  executor->cancel();
  executor->remove(*node);
  node->spin();
  node->spin_some();
  EXPECT_EQ(calls, 0);
}

TEST_P(ManyThreads, ShutdownMayRaceWithTheFreeFunctions) {
  executor->remove(*node);
  Count rounds;
  std::atomic<bool> is_down{false};
  const std::jthread stopper([&] {
    EXPECT_TRUE(rounds.reaches(20));
    way->shutdown();
    is_down = true;
  });
  for (; !is_down; ++rounds) EXPECT_NO_THROW(node->spin_some());
}

TEST_P(EveryPreset, AnExceptionLeavesTheSpinCallAndTheExecutorSpinsAgain) {
  const Send send = topic("data", [&](int number) {
    if (number == 0) throw Thrown();
    executor->cancel();
  });
  const std::array<std::function<void()>, 4> spins{
      [&] { executor->spin(); }, [&] { executor->spin_once(); }, [&] { executor->spin_some(); },
      [&] { executor->spin_all(); }};
  for (const auto& spin : spins) {
    send(0);
    EXPECT_THROW(spin(), Thrown);
    EXPECT_FALSE(executor->is_spinning());
    send(1);
    executor->spin();
  }
}

TEST_P(ManyThreads, AnExceptionOnAnyWorkerReachesTheCaller) {
  Gate gate;
  const auto caller = std::this_thread::get_id();
  std::atomic<bool> has_thrown{false};
  const auto throw_elsewhere = [&](int) {
    if (std::this_thread::get_id() == caller) return gate.pass();
    gate.open();
    if (!has_thrown.exchange(true)) throw Thrown();
  };
  for (const char* name : {"one", "other"})
    topic(name, throw_elsewhere, node->group(Overlap::reentrant))(0);
  EXPECT_THROW(executor->spin(), Thrown);
}

TEST_P(ManyThreads, AnExceptionFreesTheNodeFromAFreeFunction) {
  executor->remove(*node);
  const auto timer = node->timer(1ms, [&, is_first = true]() mutable {
    if (std::exchange(is_first, false)) throw Thrown();
    way->shutdown();
  });
  EXPECT_THROW(node->spin(), Thrown);
  EXPECT_NO_THROW(node->spin());
}

TEST_P(EveryPreset, TheHandlerGetsExceptionsAndMayThrowInTurn) {
  Count handled;
  executor->extras().on_exception([&](const std::exception_ptr& error) {
    EXPECT_THROW(std::rethrow_exception(error), Thrown);
    if (++handled == 3) throw std::logic_error("enough");
  });
  const Send send = topic("data", [](int) { throw Thrown(); });
  for (int i = 0; i < 5; ++i) send(i);
  EXPECT_THROW(executor->spin(), std::logic_error);
  EXPECT_EQ(handled, 3);
}

}  // namespace
}  // namespace tactus::test
