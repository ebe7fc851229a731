// All work gets done: no starvation, no lost wake-up, no queue that grows, and a known order.

#include <numeric>
#include <random>

#include "behaviour/fixture.hpp"

namespace tactus::test {
namespace {

std::vector<int> up_to(int count) {
  std::vector<int> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

TEST_P(EveryPreset, TwoBusyTimersOfOneGroupTakeTurns) {
  Log<int> calls;
  const auto busy_timer = [&](int id) {
    return node->timer(1ms, [&calls, id] {
      calls.add(id);
      std::this_thread::sleep_for(2ms);
    });
  };
  const auto first = busy_timer(0);
  const auto second = busy_timer(1);
  ASSERT_TRUE(eventually([&] { return second->time_until_trigger() < 0ns; }));
  const Spinning spinning(*executor);
  ASSERT_TRUE(calls.reaches(20));
  const std::vector<int> order = calls.entries();
  EXPECT_EQ(std::ranges::adjacent_find(order), order.end()) << testing::PrintToString(order);
}

TEST_P(EveryPreset, AnOverrunningTimerLetsSubscriptionsIn) {
  Count received;
  Log<int> left_waiting;
  const Send send = topic("data", received.counter());
  const auto timer = node->timer(1ms, [&, sent = 0]() mutable {
    left_waiting.add(sent - received);
    send(sent++);
    std::this_thread::sleep_for(2ms);
  });
  const Spinning spinning(*executor);
  ASSERT_TRUE(left_waiting.reaches(20));
  EXPECT_THAT(left_waiting.entries(), testing::Each(0));
}

TEST_P(EveryPreset, AnExclusiveGroupIsAlwaysLetBackIn) {
  Overlaps exclusive;
  const auto timer = node->timer(100us, [&] { exclusive.occupy(50us); });
  const Send send = topic("data", [&](int) { exclusive.occupy(10us); });
  const Handle other = node->group(Overlap::reentrant);
  const auto sender = node->timer(170us, [&] { send(0); }, other);
  const Spinning spinning(*executor);
  EXPECT_TRUE(exclusive.calls.reaches(500));
  sender->cancel();
  EXPECT_TRUE(exclusive.calls.reaches(exclusive.calls + 300));
  EXPECT_EQ(exclusive.count, 0);
}

TEST_P(EveryPreset, NoWakeUpIsLostInASilentSystem) {
  Count received;
  const Send exclusive = topic("exclusive", received.counter());
  const Send reentrant = topic("reentrant", received.counter(), node->group(Overlap::reentrant));
  const Spinning spinning(*executor);
  // Each message comes just as the worker that served the last one goes to sleep.
  for (int sent = 1; sent <= 500; ++sent) {
    (sent % 3 == 0 ? reentrant : exclusive)(sent);
    for (int look = 0; look < 100'000 && received < sent;) ++look;
    ASSERT_TRUE(received.reaches(sent));
  }
}

TEST_P(EveryPreset, ABacklogIsDeliveredWholeAndInOrder) {
  for (const bool intra_process : {false, true}) {
    Log<int> received;
    const auto holder = way->node("holder", intra_process);
    const Handle subscription = holder->subscribe("backlog", 100, received.adder());
    const Send send = holder->publisher("backlog");
    for (const int number : up_to(100)) send(number);
    executor->add(*holder);
    const Spinning spinning(*executor);
    ASSERT_TRUE(received.reaches(100));
    EXPECT_EQ(received.entries(), up_to(100));
  }
}

TEST_P(EveryPreset, ABacklogFollowsItsNodeFromExecutorToExecutor) {
  Log<int> received;
  const Send send = topic("backlog", received.adder());
  for (const int number : up_to(10)) send(number);
  executor->spin_once();
  executor->remove(*node);
  const auto next = another_executor();
  next->add(*node);
  next->spin_all();
  EXPECT_EQ(received.entries(), up_to(10));
}

TEST_P(EveryPreset, AGroupCreatedDuringTheSpinIsServed) {
  Count received;
  const Spinning spinning(*executor);
  ASSERT_TRUE(workers_sleep());
  topic("late", received.counter(), node->group(Overlap::exclusive))(1);
  EXPECT_TRUE(received.reaches(1));
}

TEST_P(EveryPreset, AnExecutorThatHasOneGroupHearsOfItsNewEntities) {
  Log<std::thread::id> callers;
  const Handle apart = node->group(Overlap::exclusive, false);
  const auto second = another_executor();
  second->add(apart, *node);
  Handle late;
  const Send send = node->publisher("late");
  const Send create = topic("create", [&](int) {
    callers.add(std::this_thread::get_id());
    late = node->subscribe("late", 1, [&](int) { callers.add(std::this_thread::get_id()); }, apart);
    send(1);
  });
  const Spinning first_spinning(*executor);
  const Spinning second_spinning(*second);
  ASSERT_TRUE(workers_sleep());
  create(1);
  ASSERT_TRUE(callers.reaches(2));
  EXPECT_NE(callers.entries()[0], callers.entries()[1]);
}

TEST_P(EveryPreset, NodesAddedDuringTheSpinAreAllServed) {
  std::array<Count, 100> calls{};
  std::vector<Handle> kept;
  const Spinning spinning(*executor);
  for (Count& count : calls) {
    const auto added = way->node("node" + std::to_string(kept.size()));
    kept.insert(kept.end(), {added, added->timer(20ms, count.counter())});
    executor->add(*added);
  }
  for (const Count& count : calls) ASSERT_TRUE(count.reaches(1));
}

TEST_P(EveryPreset, AFloodKeepsOnlyItsDepthAndTheRestIsCounted) {
  Log<int> received;
  Gate gate;
  executor->extras().enable_statistics();
  const Send hold = topic("hold", [&](int) { gate.pass(); });
  const Send flood = topic("flood", received.adder(), {}, 2);
  const Send slow = topic("slow", received.adder());
  {
    const Spinning spinning(*executor);
    hold(0);
    ASSERT_TRUE(gate.reached_by());
    for (const int number : up_to(1000)) flood(number);
    slow(-1);
    gate.open();
    ASSERT_TRUE(received.reaches(3));
    ASSERT_TRUE(workers_sleep());
  }
  EXPECT_EQ(received.entries(),
            (works_in_rounds() ? std::vector{998, -1, 999} : std::vector{998, 999, -1}));
  const auto callbacks = executor->extras().statistics().callbacks;
  const auto flooded = std::ranges::find_if(
      callbacks, [](const auto& each) { return each.callback.name.ends_with("/flood"); });
  ASSERT_NE(flooded, callbacks.end());
  EXPECT_EQ(flooded->calls, 2);
  EXPECT_EQ(flooded->overwritten, 998);
}

TEST_P(EveryPreset, TiesGoByCreationInRoundsAndElseByArrival) {
  Log<int> calls;
  std::vector<Send> sends;
  for (const int id : up_to(10)) sends.push_back(topic("t" + std::to_string(id), calls.adder()));
  executor->spin_some();
  std::vector<int> arrivals = up_to(10);
  std::ranges::shuffle(arrivals, std::mt19937(1));
  for (const int id : arrivals) sends[id](id);
  executor->spin_some();
  EXPECT_EQ(calls.entries(), works_in_rounds() ? up_to(10) : arrivals);
}

TEST_P(EveryPreset, FifoServesAllThatCameBeforeAnImageBeforeIt) {
  executor->extras().set_schedule({.pools = {{"default", {.order = orders::fifo}}}});
  Log<int> calls;
  const Send image = topic("image", calls.adder());
  const Send imu = topic("imu", calls.adder());
  executor->spin_some();
  for (const int number : up_to(40)) (number % 7 == 6 ? image : imu)(number);
  const Spinning spinning(*executor);
  ASSERT_TRUE(calls.reaches(40));
  EXPECT_EQ(calls.entries(), up_to(40));
}

TEST_P(EveryPreset, AReentrantGroupOverlapsUpToTheNumberOfWorkers) {
  Gate gate;
  const Handle group = node->group(Overlap::reentrant);
  const Send left = topic("left", [&](int) { gate.pass(); }, group);
  const Send right = topic("right", [&](int) { gate.pass(); }, group);
  const Spinning spinning(*executor);
  for (const int number : up_to(6)) (number % 2 == 0 ? left : right)(number);
  const int at_once = way->subscriptions_overlap() ? threads() : std::min(threads(), 2);
  EXPECT_TRUE(gate.reached_by(at_once));
  EXPECT_TRUE(workers_sleep());
  EXPECT_EQ(gate.arrivals(), at_once);
  if (at_once < threads()) {
    Count others;
    topic("other", others.counter(), group)(0);
    EXPECT_TRUE(others.reaches(1)) << "the other workers are blocked";
  }
  gate.open();
  EXPECT_TRUE(gate.reached_by(6));
}

TEST_P(ManyThreads, ABusyExclusiveGroupNeitherBlocksNorWakesAWorker) {
  Gate gate;
  Count others;
  const Send barred = topic("barred", [&](int) { gate.pass(); });
  const Send other = topic("other", others.counter(), node->group(Overlap::exclusive));
  const Spinning spinning(*executor);
  barred(0);
  ASSERT_TRUE(gate.reached_by());
  EXPECT_TRUE(workers_sleep());
  const long sleeps = sleeps_of(threads_named("default"));
  for (const int number : up_to(10)) barred(number);
  EXPECT_TRUE(workers_sleep());
  EXPECT_EQ(sleeps_of(threads_named("default")), sleeps);
  other(0);
  EXPECT_TRUE(others.reaches(1));
  EXPECT_EQ(gate.arrivals(), 1);
  gate.open();
  EXPECT_TRUE(gate.reached_by(11));
}

TEST_P(ManyThreads, NodesThatKeepAllWorkersBusyStayExclusiveAndCanBeRemoved) {
  struct Busy {
    std::shared_ptr<AnyNode> node;
    std::vector<Handle> subscriptions;
    std::array<int, 2> expected{};  // Only the node's exclusive group guards these.
    int calls = 0;
    Count rounds;
  };
  std::array<Busy, 4> all;
  for (std::size_t i = 0; i < all.size(); ++i) {
    Busy& busy = all[i];
    busy.node = way->node("busy" + std::to_string(i), true);
    for (const int which : {0, 1}) {
      const std::string name = "busy" + std::to_string(2 * i + which);
      const Send send = busy.node->publisher(name);
      busy.subscriptions.push_back(busy.node->subscribe(name, 1, [&busy, which, send](int number) {
        EXPECT_EQ(number, busy.expected[which]++);
        if (++busy.calls % 1000 == 0) ++busy.rounds;
        send(number + 1);
      }));
      send(0);
    }
    executor->add(*busy.node);
  }
  const Spinning spinning(*executor);
  std::vector<int> calls_at_removal;
  for (Busy& busy : all) {
    EXPECT_TRUE(busy.rounds.keeps_rising());
    executor->remove(*busy.node);
    calls_at_removal.push_back(busy.expected[0] + busy.expected[1]);
  }
  for (std::size_t i = 0; i < all.size(); ++i) EXPECT_EQ(all[i].calls, calls_at_removal[i]);
}

TEST_P(ManyThreads, CallbacksMayWaitForRepliesWhileAThreadIsFree) {
  Gate gate;
  Log<int> answers;
  const Handle group = node->group(Overlap::reentrant);
  const Handle server = node->serve("double", [](int number) { return 2 * number; }, group);
  const Ask ask = node->client("double", group);
  const auto ask_and_wait = [&](int number) {
    gate.pass();
    answers.add(ask(number)->wait(patience).value_or(-1));
  };
  const Spinning spinning(*executor);
  for (const int number : {1, 2, 3})
    topic("ask" + std::to_string(number), ask_and_wait, group)(number);
  EXPECT_TRUE(gate.reached_by(multi_threads - 1));
  gate.open();
  ASSERT_TRUE(answers.reaches(3));
  EXPECT_THAT(answers.entries(), testing::UnorderedElementsAre(2, 4, 6));
}

TEST_P(EveryPreset, AnIdleExecutorWakesOnlyToPollRosEntitiesOnceASecond) {
  Count calls;
  const Send send = topic("quiet", calls.counter());
  const Handle server = node->serve("quiet", [](int number) { return number; });
  const auto distant = node->timer(1h, calls.counter());
  const auto cancelled = node->timer(1ms, [] {});
  const Spinning spinning(*executor);
  send(0);
  ASSERT_TRUE(calls.reaches(1));
  cancelled->cancel();
  ASSERT_TRUE(workers_sleep());
  std::vector<int> ours = threads_named("default");
  EXPECT_EQ(ours.size(), threads());
  for (const int helper : threads_named("tactus")) ours.push_back(helper);
  // A helper may have one look still to take.
  EXPECT_TRUE(eventually([&] {
    const long before = sleeps_of(ours);
    std::this_thread::sleep_for(1100ms);
    const long polls = GetParam().way == WayIn::dropin ? 1 : 0;
    return fall_asleep(ours) && sleeps_of(ours) == before + polls;
  }));
  EXPECT_EQ(calls, 1);
}

}  // namespace
}  // namespace tactus::test
