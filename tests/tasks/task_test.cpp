#include <algorithm>
#include <random>

#include "native/support.hpp"
#include "support/threads.hpp"

namespace tactus::test {
namespace {

template <class Base>
struct WithInputs : Base {
  Publisher<int>::SharedPtr radar_out = this->node->template create_publisher<int>("radar", 1);
  Publisher<int>::SharedPtr camera_out = this->node->template create_publisher<int>("camera", 1);
  PollingSubscription<int>::SharedPtr radar =
      this->node->template create_polling_subscription<int>("radar", 10);
  PollingSubscription<int>::SharedPtr camera =
      this->node->template create_polling_subscription<int>("camera", 10);
  int calls = 0;
  std::shared_ptr<FunctionTask> task =
      std::make_shared<FunctionTask>(*this->node, [this] { ++calls; });
};
using Tasks = WithInputs<WithNode>;
using TimedTasks = WithInputs<InVirtualTime>;

TEST_F(Tasks, RunsForEachTriggeringMessageThatItHasNotSeen) {
  task->triggered_by(radar);
  task->reads(camera);
  radar_out->publish(1);  // A backlog counts.
  executor.add(task);
  radar_out->publish(2);
  camera_out->publish(3);
  executor.spin_all();
  EXPECT_EQ(calls, 2);

  std::vector<std::vector<int>> taken;
  task->work = [&] { taken.push_back(values(radar->take())); };
  radar_out->publish(4);
  radar_out->publish(5);
  executor.spin_all();
  EXPECT_THAT(taken, ElementsAre(ElementsAre(1, 2, 4, 5)));
}

TEST_F(Tasks, AConditionIsAskedOnlyForTriggeringMessages) {
  task->triggered_by(radar);
  task->reads(camera);
  int asked = 0;
  executor.add(task, [&] {
    ++asked;
    return !camera->read().empty();
  });
  radar_out->publish(1);
  executor.spin_all();
  camera_out->publish(2);
  executor.spin_all();
  EXPECT_EQ(std::pair(asked, calls), std::pair(1, 0));
  radar_out->publish(3);
  executor.spin_all();
  EXPECT_EQ(std::pair(asked, calls), std::pair(2, 1));
}

TEST_F(Tasks, NeitherOtherInputsNorAFalseConditionWakeTheWorker) {
  task->triggered_by(radar);
  task->reads(camera);
  std::atomic<int> worker{0};
  executor.add(task, [&] {
    worker = gettid();
    return false;
  });
  const Spinning spinning(executor);
  radar_out->publish(0);
  ASSERT_TRUE(eventually([&] { return worker != 0; }));
  ASSERT_TRUE(falls_asleep(worker));
  const long sleeps = sleeps_of(worker);
  for (int n = 0; n < 1000; ++n) camera_out->publish(n);
  ASSERT_TRUE(falls_asleep(worker));
  EXPECT_EQ(sleeps_of(worker), sleeps);
}

TEST_F(Tasks, ItsGroupComesAndGoesWithIt) {
  int messages = 0;
  auto in = node->create_subscription<int>("camera", 5, [&](int) { ++messages; });
  task->triggered_by(radar);
  executor.add(task);
  camera_out->publish(1);
  executor.spin_all();
  EXPECT_EQ(messages, 1);

  SingleThreadedExecutor other;
  auto sibling = std::make_shared<FunctionTask>(*node, [] {});
  EXPECT_THROW(other.add(sibling, 1s), std::runtime_error);
  EXPECT_THROW(other.add(task), std::runtime_error);
  executor.remove(task);
  EXPECT_EQ(task.use_count(), 1);
  radar_out->publish(2);
  other.add(task);
  other.add_node(node);
  other.spin_all();
  EXPECT_EQ(calls, 1);
  other.remove_node(node);
  EXPECT_EQ(task.use_count(), 1);
}

TEST_F(Tasks, ItsGroupGoesToItsNodesExecutorWhenItLeavesAnother) {
  int messages = 0;
  auto in = node->create_subscription<int>("camera", 5, [&](int) { ++messages; });
  SingleThreadedExecutor other;
  other.add(task, 1h);
  executor.add_node(node);
  other.remove(task);
  camera_out->publish(1);
  executor.spin_all();
  EXPECT_EQ(messages, 1);
}

// A pool makes its order when it gets its first callback.
TEST_F(Tasks, AnAddThatThrowsLeavesNeitherItNorItsNodeBehind) {
  bool fails = false;
  const auto order = [&] { return fails ? throw std::domain_error("no") : orders::fifo(); };
  MultiThreadedExecutor failing;
  failing.set_schedule({{{"pool", {.order = order}}},
                        {{.selector = Selector::task("*", "task"), .pool = "pool"},
                         {.selector = Selector::topic("*", "/camera"), .pool = "pool"}}});
  fails = true;
  EXPECT_THROW(failing.add(task, 1h), std::domain_error);
  EXPECT_EQ(task.use_count(), 1);
  auto in = node->create_subscription<int>("camera", 5, [](int) {});
  EXPECT_THROW(failing.add_node(node), std::domain_error);
  EXPECT_NO_THROW(executor.add(task, 1h));
  EXPECT_NO_THROW(executor.add_node(node));
}

TEST_F(Tasks, OneWhoseConditionNeverHoldsDoesNotKeepASpinCallFromItsLimit) {
  int asked = 0;
  task->triggered_by(radar);
  executor.add(task, [&] {
    if (++asked < 1000) radar_out->publish(1);
    return false;
  });
  radar_out->publish(1);
  executor.spin_once(0s);
  EXPECT_EQ(asked, 1);
}

TEST_F(Tasks, RemovingAGroupsLastTaskNeverTakesOneAlongThatIsBeingAdded) {
  const auto come_and_go = [&] {
    auto own = std::make_shared<FunctionTask>(*node, [] {});
    for (int round = 0; round < 3000; ++round) {
      executor.add(own, 1h);
      ASSERT_NO_THROW(executor.remove(own));
    }
  };
  {
    const std::jthread a(come_and_go);
    const std::jthread b(come_and_go);
  }
  EXPECT_NO_THROW(SingleThreadedExecutor().add_callback_group(node->get_default_callback_group()));
}

TEST_F(Tasks, ANodeCanBeATaskAndRemoveItself) {
  struct Once : Node, Task {
    explicit Once(Executor& its_executor)
        : Node("once"), Task(*this, "once"), executor(its_executor) {}
    void execute() override { executor.remove(std::exchange(self, nullptr)); }
    Executor& executor;
    std::shared_ptr<Once> self;
  };
  auto once = std::make_shared<Once>(executor);
  once->self = once;
  executor.add(once, 1ms);
  const std::weak_ptr<Once> watch = std::exchange(once, nullptr);
  EXPECT_TRUE(executor.spin_until([&] { return watch.expired(); }, patience));
}

TEST_F(Tasks, MistakesAreRefusedByName) {
  EXPECT_THAT([&] { executor.add(task); },
              ThrowsMessage<std::invalid_argument>(
                  AllOf(HasSubstr("/robot task task"), HasSubstr("never run"))));
  EXPECT_THROW(executor.add(task, 0ms), std::invalid_argument);
  EXPECT_THROW(executor.remove(task), std::runtime_error);
  task->triggered_by(radar);
  executor.add(task);
  EXPECT_THROW(task->reads(camera), std::logic_error);
  auto rival = std::make_shared<FunctionTask>(*node, [] {});
  rival->triggered_by(radar);
  EXPECT_THAT([&] { executor.add(rival); },
              ThrowsMessage<std::runtime_error>(HasSubstr("'/radar'")));
  executor.remove(task);
  EXPECT_NO_THROW(executor.add(rival));
}

TEST_F(Tasks, LatchedInputsHideWhatArrivesDuringTheCall) {
  task->triggered_by(radar);
  task->reads(camera);
  task->latch_inputs();
  std::vector<std::size_t> seen;
  task->work = [&] {
    camera_out->publish(0);
    seen.push_back(camera->read().size());
  };
  executor.add(task);
  for (int round = 0; round < 2; ++round) {
    radar_out->publish(round);
    executor.spin_all();
  }
  EXPECT_THAT(seen, ElementsAre(0, 1));
  executor.remove(task);
  EXPECT_EQ(camera->read().size(), 2U);
}

TEST_F(TimedTasks, APeriodicTaskKeepsItsGridWhateverArrives) {
  std::vector<long> starts;
  task->triggered_by(radar);
  task->work = [&] {
    starts.push_back(milliseconds());
    radar_out->publish(0);
    consume(starts.size() == 2 ? 25ms : 3ms);
  };
  executor.enable_statistics();
  executor.add(task, 10ms);
  executor.spin_for(65ms);
  EXPECT_THAT(starts, ElementsAre(10, 20, 45, 50, 60));
  EXPECT_EQ(executor.statistics().callbacks.at(0).skipped_periods, 1U);
}

TEST_F(TimedTasks, AScheduleRanksTasksByName) {
  std::string order;
  struct Named : Task {
    Named(Node& node, const char* its_name, std::string& its_log)
        : Task(node, its_name), name(its_name), log(its_log) {}
    void execute() override { log += name; }
    const char* name;
    std::string& log;
  };
  Schedule schedule;
  schedule.pools["default"].order = orders::priority;
  schedule.callbacks.push_back({Selector::task("/robot", "b"), 9});
  executor.set_schedule(schedule);
  for (const char* name : {"a", "b", "c"})
    executor.add(std::make_shared<Named>(*node, name, order), 10ms);
  executor.spin_for(15ms);
  EXPECT_EQ(order, "bac");
}

TEST_F(Tasks, OneThatAddsItselfAgainDoesNotOverlapWithItself) {
  MultiThreadedExecutor multi(2);
  const auto group = node->create_callback_group(CallbackGroupType::Reentrant);
  std::atomic<int> begun = 0;
  std::atomic<bool> other_worker_went_on = false;
  const auto after =
      node->create_subscription<int>("camera", 1, [&](int) { other_worker_went_on = true; }, group);
  task = std::make_shared<FunctionTask>(*node, nullptr, group);
  task->triggered_by(radar);
  task->work = [&] {
    std::ignore = radar->take();
    if (++begun > 1) return;
    multi.remove(task);
    multi.add(task);
    radar_out->publish(2);
    // Tasks come last in a round, so only the second of these is sure to follow it.
    for (int round = 0; round < 2; ++round) {
      camera_out->publish(0);
      EXPECT_TRUE(eventually([&] { return other_worker_went_on.exchange(false); }));
    }
    EXPECT_EQ(begun, 1);
  };
  multi.add_node(node);
  multi.add(task);
  radar_out->publish(1);
  const Spinning spinning(multi);
  EXPECT_TRUE(eventually([&] { return begun == 2; }));
}

TEST_F(Tasks, ARemovalWaitsForACallThatHasLeftAndComeBack) {
  MultiThreadedExecutor multi(2);
  Gate gate;
  task = std::make_shared<FunctionTask>(*node, nullptr, nullptr);
  task->triggered_by(radar);
  task->work = [&] {
    std::ignore = radar->take();
    multi.remove(task);
    multi.add(task);
    gate.pass();
  };
  multi.add_node(node);
  multi.add(task);
  radar_out->publish(1);
  const Spinning spinning(multi);
  ASSERT_TRUE(gate.reached_by());
  std::atomic<int> remover = 0;
  std::atomic<bool> has_returned = false;
  const std::jthread removing([&] {
    remover = gettid();
    multi.remove(task);
    has_returned = true;
  });
  EXPECT_TRUE(eventually([&] { return remover != 0; }) && falls_asleep(remover));
  EXPECT_FALSE(has_returned);
  gate.open();
}

struct Matching : Tasks {
  void match_within(Duration tolerance) {
    const auto stamp = [](int milliseconds) { return milliseconds * 1ms; };
    task->triggered_by_match(tolerance, {stamped(radar, stamp), stamped(camera, stamp)});
    task->work = [this] {
      ASSERT_EQ(radar->read().size(), 1U);
      ASSERT_EQ(camera->read().size(), 1U);
      sets.emplace_back(radar->read().front(), camera->take().front());
    };
    executor.add(task);
  }
  void send(const std::vector<int>& radars, const std::vector<int>& cameras) {
    for (const int stamp : radars) radar_out->publish(stamp);
    for (const int stamp : cameras) camera_out->publish(stamp);
    executor.spin_all();
  }
  std::vector<std::pair<int, int>> sets;
};

TEST_F(Matching, TakesTheNearestOfEachAndEachOnlyOnce) {
  match_within(3ms);
  send({1, 8, 9, 10, 19, 31}, {});
  EXPECT_THAT(sets, IsEmpty());
  send({}, {10, 22, 27});
  EXPECT_THAT(sets, ElementsAre(std::pair(10, 10), std::pair(19, 22)));
  send({}, {30, 32});
  EXPECT_EQ(sets.back(), std::pair(31, 30));
  EXPECT_EQ(sets.size(), 3U);
}

TEST_F(Matching, SurvivesDisorderAndTimeJumpingBack) {
  match_within(0ms);
  send({2, 1, 1000}, {1, 2});
  send({5}, {5});
  EXPECT_THAT(sets, ElementsAre(std::pair(1, 1), std::pair(2, 2), std::pair(5, 5)));
}

TEST_F(Matching, JitteredStreamsLoseNoSet) {
  match_within(4ms);
  std::mt19937 random(1);
  const auto jittered = [&](int frame) { return frame * 10 + static_cast<int>(random() % 5); };
  for (int radars = 0, cameras = 0; radars < 300 || cameras < 300;) {
    const bool is_radar = radars < 300 && radars < cameras + 8 &&
                          (cameras >= std::min(300, radars + 8) || random() % 2 == 0);
    is_radar ? send({jittered(radars++)}, {}) : send({}, {jittered(cameras++)});
  }
  ASSERT_EQ(sets.size(), 300U);
  for (int frame = 0; frame < 300; ++frame) {
    EXPECT_EQ(std::pair(sets[frame].first / 10, sets[frame].second / 10), std::pair(frame, frame));
  }
}

}  // namespace
}  // namespace tactus::test
