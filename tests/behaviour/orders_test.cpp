// Orders, chains and the life of a schedule, on whole executors.

#include <tactus/schedule_file.hpp>

#include "behaviour/fixture.hpp"

namespace tactus::test {
namespace {

using Names = Log<std::string>;

Schedule on_one_thread(OrderFactory order, std::vector<Rule> rules,
                       std::vector<Chain> chains = {}) {
  return {{{"default", {.threads = 1, .order = std::move(order)}}},
          std::move(rules),
          std::move(chains)};
}

/// A file that is deleted at the end of the scope.
struct ScratchFile {
  ~ScratchFile() { std::filesystem::remove(path); }
  std::string path = testing::TempDir() + "tactus-schedule-" + std::to_string(getpid()) + ".yaml";
};

TEST_P(EveryPreset, PriorityChoosesAfreshAfterEachCallbackAmongDueTimersToo) {
  executor->extras().set_schedule(on_one_thread(
      orders::priority,
      {{Selector::timer("node"), 90}, {topic_named("high"), 50}, {topic_named("low"), 10}}));
  Names calls;
  std::shared_ptr<AnyTimer> timer;
  timer = node->timer(1ms, [&] {
    timer->cancel();
    calls.add("timer");
  });
  timer->cancel();
  const Send plain = topic("plain", calls.adder("plain"));
  const Send high = topic("high", calls.adder("high"));
  const Send low = topic("low", [&](int number) {
    calls.add("low");
    if (number != 0) return;
    high(0);
    timer->reset();
    EXPECT_TRUE(eventually([&] { return timer->time_until_trigger() < -1ms; }));
  });
  plain(0);
  low(0);
  low(1);
  const Spinning spinning(*executor);
  ASSERT_TRUE(calls.reaches(5));
  EXPECT_THAT(calls.entries(), ElementsAre("low", "timer", "high", "low", "plain"));
}

TEST_P(EveryPreset, APriorityCanCoverAWholeGroupAndItsLaterMembers) {
  executor->extras().set_schedule(on_one_thread(
      orders::priority, {{.selector = topic_named("named"), .priority = 5, .whole_group = true}}));
  Names calls;
  const Handle group = node->group(Overlap::exclusive);
  topic("outside", calls.adder("outside"))(0);
  topic("earlier", calls.adder("earlier"), group)(0);
  topic("named", calls.adder("named"), group)(0);
  topic("later", calls.adder("later"), group)(0);
  executor->spin_all();
  EXPECT_THAT(calls.entries(), ElementsAre("earlier", "named", "later", "outside"));
}

TEST_P(EveryPreset, EdfRunsTheEarliestDeadlineAndThoseWithoutOneLast) {
  executor->extras().set_schedule(on_one_thread(
      orders::edf,
      {{topic_named("far"), 99, 1h}, {topic_named("near"), 0, 10min}, {topic_named("none"), 99}}));
  Names calls;
  for (const char* name : {"none", "far", "near"}) topic(name, calls.adder(name))(0);
  executor->spin_all();
  EXPECT_THAT(calls.entries(), ElementsAre("near", "far", "none"));
}

TEST_P(ManyThreads, ManyWorkersTakeTheMostUrgentFirst) {
  for (const OrderFactory& order : {OrderFactory(orders::priority), OrderFactory(orders::edf)}) {
    Schedule schedule{.pools = {{"default", {.order = order}}}};
    const Handle group = node->group(Overlap::reentrant);
    Gate gate;
    Log<int> started;
    std::vector<Handle> subscriptions;
    const auto hold = [&](int urgency) {
      started.add(urgency);
      gate.pass();
    };
    for (const int urgency : {3, 8, 1, 2, 6, 4, 7, 5}) {
      const std::string name = "t" + std::to_string(urgency);
      schedule.callbacks.push_back({topic_named(name), urgency, 10h - urgency * 1h});
      subscriptions.push_back(node->subscribe(name, 1, hold, group));
      node->publisher(name)(urgency);
    }
    executor->extras().set_schedule(schedule);
    const Spinning spinning(*executor);
    EXPECT_TRUE(gate.reached_by(multi_threads));
    EXPECT_THAT(started.entries(), testing::UnorderedElementsAre(5, 6, 7, 8));
    gate.open();
    EXPECT_TRUE(started.reaches(8));
  }
}

TEST_P(EveryPreset, AUsersOrderDecides) {
  struct LongestNameFirst : Order {
    Rank rank(const Waiting& waiting) noexcept override {
      return {-std::ssize(waiting.callback.name)};
    }
  };
  executor->extras().set_schedule(
      on_one_thread([] { return std::make_unique<LongestNameFirst>(); }, {}));
  Names calls;
  for (const char* name : {"bb", "a", "dddd", "ccc"}) topic(name, calls.adder(name))(0);
  executor->spin_all();
  EXPECT_THAT(calls.entries(), ElementsAre("dddd", "ccc", "bb", "a"));
}

/// A callback that logs its call and hands the message on.
auto relay(Names& calls, const char* name, Send next) {
  return [&calls, name, next = std::move(next)](int number) {
    calls.add(name);
    next(number);
  };
}

TEST_P(EveryPreset, AChainFinishesOnePassBeforeItBeginsTheNext) {
  const Chain chain{
      "hot",
      {{topic_named("front"), topic_named("rear")}, {topic_named("fuse")}, {topic_named("act")}},
      50};
  const Chain lesser{"lesser", {{topic_named("act")}}, 5};
  executor->extras().set_schedule(
      on_one_thread(orders::priority, {{topic_named("other"), 49}}, {lesser, chain}));
  executor->extras().enable_statistics();
  Names calls;
  const Send act = topic("act", calls.adder("act"));
  const Send act_if_both = [&](int is_second) { is_second != 0 ? act(0) : void(); };
  const Send fuse = topic("fuse", relay(calls, "fuse", act_if_both));
  const Send front = topic("front", relay(calls, "front", fuse));
  const Send rear = topic("rear", relay(calls, "rear", fuse));
  const Send other = topic("other", calls.adder("other"));
  executor->spin_some();
  other(0);
  for (int pass = 0; pass < 2; ++pass) {
    front(0);
    rear(1);
  }
  executor->spin_all();
  EXPECT_THAT(calls.entries(), ElementsAre("front", "fuse", "rear", "fuse", "act", "front", "fuse",
                                           "rear", "fuse", "act", "other"));
  EXPECT_EQ(executor->extras().statistics().chains.at(1).passes, 2);
}

TEST_P(EveryPreset, AChainsDeadlineTravelsAlongItsPath) {
  const Chain chain{
      .name = "hot", .path = {{topic_named("first")}, {topic_named("second")}}, .deadline = 1h};
  executor->extras().set_schedule(
      on_one_thread(orders::edf, {{topic_named("rival"), 0, 1h}}, {chain}));
  Names calls;
  const Send rival = topic("rival", calls.adder("rival"));
  const Send second = topic("second", calls.adder("second"));
  const Send first = topic("first", relay(calls, "first", second));
  executor->spin_some();
  // The rival is released between the two stages.
  first(0);
  std::this_thread::sleep_for(1ms);
  rival(0);
  executor->spin_all();
  EXPECT_THAT(calls.entries(), ElementsAre("first", "second", "rival"));
}

TEST_P(EveryPreset, AScheduleFileReachesAnUnchangedProgramAndItsLaterNodes) {
  const ScratchFile file;
  std::ofstream(file.path) << "pools: {default: {order: priority, threads: 1}}\n"
                              "callbacks: [{node: /late_*, priority: 9}]\n";
  setenv("TACTUS_SCHEDULE", file.path.c_str(), 1);
  executor = another_executor();
  unsetenv("TACTUS_SCHEDULE");
  executor->add(*node);

  Names calls;
  std::shared_ptr<AnyNode> late;
  Handle subscription;
  const Send early = topic("early", calls.adder("early"));
  const Send create = topic("create", [&](int) {
    late = way->node("late_node");
    executor->add(*late);
    subscription = late->subscribe("late", 1, calls.adder("late"));
    early(0);
    late->publisher("late")(0);
  });
  const Spinning spinning(*executor);
  create(0);
  ASSERT_TRUE(calls.reaches(2));
  EXPECT_THAT(calls.entries(), ElementsAre("late", "early"));
}

TEST_P(EveryPreset, ARefusedScheduleChangesNothing) {
  Executor& extras = executor->extras();
  extras.set_schedule(on_one_thread(orders::priority, {{topic_named("high"), 1}}));
  const auto refuses = [&](const Schedule& schedule, const std::string& cause) {
    EXPECT_THAT([&] { extras.set_schedule(schedule); },
                testing::ThrowsMessage<std::exception>(HasSubstr(cause)));
  };
  refuses({.callbacks = {{.pool = "defualt"}}}, "nearest name is 'default'");
  refuses({.callbacks = {{.priority = 100}}}, "0 to 99");
  refuses({.pools = {{"default", {.os = {.cpus = {100'000}}}}}}, "no CPU 100000");
  if (threads() == 1) {
    refuses({.pools = {{"second", {}}}}, "needs a second thread");
    refuses({.pools = {{"default", {.threads = 2}}}}, "needs a second thread");
    refuses({.pools = {{"default", {.thread_per_group = true}}}}, "needs a second thread");
  }
  {
    const Spinning spinning(*executor);
    refuses({}, "while the executor spins");
  }
  Names calls;
  for (const char* name : {"low", "high"}) topic(name, calls.adder(name))(0);
  executor->spin_all();
  EXPECT_THAT(calls.entries(), ElementsAre("high", "low"));
}

TEST_P(ManyThreads, ASelectorThatMatchesNothingGetsOneWarningWithTheNearestNames) {
  testing::internal::CaptureStderr();
  executor->extras().set_schedule(
      {.callbacks = {{Selector::timer("node", 1h)}, {Selector::timer("nobe", 2h)}}});
  const auto matched = node->timer(1h, [] {});
  const auto meant = node->timer(2h, [] {});
  executor->spin_some();
  executor.reset();
  EXPECT_THAT(
      testing::internal::GetCapturedStderr(),
      testing::StartsWith("tactus: warning: {node: nobe, timer: 7200s} matches no callback; "
                          "the nearest are {node: /node, timer: 7200s}"));
}

TEST_P(ManyThreads, ARunningExecutorWritesATemplateThatLoads) {
  const ScratchFile file;
  const Spinning spinning(*executor);
  Count calls;
  const Handle server = node->serve("negate", std::negate<>());
  const auto timer = node->timer(250ms, [] {});
  topic("data", calls.counter())(0);
  ASSERT_TRUE(calls.reaches(1));
  executor->extras().write_schedule_template(file.path);
  std::vector<std::string> selectors;
  for (const Rule& rule : load_schedule(file.path).callbacks) {
    selectors.push_back(to_string(rule.selector));
  }
  EXPECT_THAT(selectors, testing::Contains("{node: /node, timer: 250ms}"));
  EXPECT_THAT(selectors, testing::Contains(testing::ContainsRegex("topic: .*/data")));
  EXPECT_THAT(selectors, testing::Contains(testing::ContainsRegex("service: .*/negate")));
}

}  // namespace
}  // namespace tactus::test
