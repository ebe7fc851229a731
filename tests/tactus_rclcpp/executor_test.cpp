// The calls of rclcpp::Executor, and the options of the events executor.

#include <gmock/gmock.h>

#include <deque>
#include <rclcpp/executors.hpp>
#include <set>

#include "tactus_rclcpp/support.hpp"

namespace {

using namespace rclcpp::experimental::executors;
using rclcpp::FutureReturnCode;
using tactus_rclcpp::MultiThreadedExecutor;
using tactus_rclcpp::SingleThreadedExecutor;
using testing::HasSubstr;
using testing::ThrowsMessage;

TEST_F(Ros, EveryCallWorksThroughABasePointer) {
  const rclcpp::Executor::SharedPtr executor = MultiThreadedExecutor::make_shared();
  const auto in = record("topic");
  const auto out = publisher_on("topic");
  executor->spin_node_all(node, 0s);  // The node hears of its own parameters.
  for (int value = 1; value <= 5; ++value) out->publish(number(value));
  executor->spin_node_once(node, patience);
  executor->spin_node_some(node);
  EXPECT_EQ(heard, Numbers({1, 2}));
  executor->spin_node_all(node, 0s);
  EXPECT_EQ(heard.size(), 5U);
  EXPECT_THROW(executor->spin_all(-1s), std::invalid_argument);

  const auto service = serve("service");
  const auto client = client_of("service");
  auto reply = client->async_send_request(request());
  EXPECT_EQ(rclcpp::executors::spin_node_until_future_complete(*executor, node, reply, patience),
            FutureReturnCode::SUCCESS);

  const auto timer = node->create_wall_timer(1ms, [&] {
    EXPECT_THROW(executor->spin_some(), std::runtime_error);
    executor->cancel();
    EXPECT_TRUE(executor->is_spinning());
  });
  executor->add_node(node);
  executor->spin();
  EXPECT_FALSE(executor->is_spinning());
}

TEST_F(Ros, AWaitForAFutureEndsInEachOfThreeWays) {
  SingleThreadedExecutor executor;
  std::promise<void> promise;
  const auto future = promise.get_future();
  EXPECT_EQ(executor.spin_until_future_complete(future, 0s), FutureReturnCode::TIMEOUT);
  executor.cancel();
  EXPECT_EQ(executor.spin_until_future_complete(future), FutureReturnCode::INTERRUPTED);
  const std::jthread other([&] {
    eventually([&] { return executor.is_spinning(); });
    promise.set_value();
  });
  EXPECT_EQ(executor.spin_until_future_complete(future), FutureReturnCode::SUCCESS);
  rclcpp::shutdown();
  EXPECT_EQ(executor.spin_until_future_complete(future), FutureReturnCode::SUCCESS);
  EXPECT_EQ(tactus_rclcpp::spin_until_future_complete(node, future), FutureReturnCode::SUCCESS);
}

TEST_F(Ros, ASubclassCanLoopOnSpinOnceImpl) {
  struct Own : SingleThreadedExecutor {
    void spin() override {
      for (spinning = true; spinning;) spin_once_impl(1s);
    }
  } executor;
  const auto timer = node->create_wall_timer(1ms, [&] {
    heard.push_back(1);
    if (heard.size() == 3) executor.cancel();
  });
  executor.add_node(node);
  executor.spin();
  EXPECT_EQ(heard.size(), 3U);
}

TEST_F(Ros, ASubclassCanLoopOnRclcppsOwnStepsAndThenOnOurs) {
  struct Own : MultiThreadedExecutor {
    void spin_on_two_threads() {
      spinning = true;
      const std::jthread other([this] { run(1); });
      run(0);
    }
    bool step_is_a_subscription() {
      rclcpp::AnyExecutable next;
      for (spinning = true; !get_next_executable(next);) {
      }
      execute_any_executable(next);
      spinning = false;
      return next.subscription != nullptr;
    }
  } executor;
  const auto group = exclusive_group(false);
  const auto cancel = [&](const Int& message) {
    heard.push_back(message.data);
    executor.cancel();
  };
  const auto in = subscribe("topic", 10, cancel, group);
  const auto out = publisher_on("topic");
  executor.add_callback_group(group, node->get_node_base_interface());
  out->publish(number(1));
  EXPECT_TRUE(executor.step_is_a_subscription());
  const auto timer = node->create_wall_timer(1ms, [&](rclcpp::TimerBase& self) {
    self.cancel();
    out->publish(number(2));
  });
  executor.add_node(node);
  executor.spin_on_two_threads();
  EXPECT_EQ(executor.get_all_callback_groups().size(), 2U);
  executor.remove_node(node);
  out->publish(number(3));
  executor.enable_statistics();
  executor.spin();
  EXPECT_EQ(heard, Numbers({1, 2, 3}));
  EXPECT_EQ(executor.statistics().callbacks.at(0).calls, 1U);
}

TEST_F(Ros, ACancelThatComesAsASubclasssStepEndsIsNotLost) {
  struct Stepper : SingleThreadedExecutor {
    bool goes_on_after(const std::function<void()>& step) {
      spinning = true;
      step();
      return spinning.exchange(false);
    }
  } executor;
  EXPECT_TRUE(executor.goes_on_after([&] { executor.spin_once(0s); }));
  const auto cancel_when_done = [&] {
    executor.cancel();
    return true;
  };
  EXPECT_FALSE(executor.goes_on_after([&] { executor.spin_until(cancel_when_done); }));
}

TEST_F(Ros, AnEarlierShutdownHookCanWaitForTheSpinCall) {
  std::future<void> spin;
  rclcpp::on_shutdown([&spin, is_first = true]() mutable {
    if (std::exchange(is_first, false)) {
      EXPECT_EQ(spin.wait_for(patience), std::future_status::ready);
    }
  });
  std::atomic<int> ticks = 0;
  const auto timer = node->create_wall_timer(1ms, [&] { ++ticks; });
  SingleThreadedExecutor executor;
  executor.add_node(node);
  spin = std::async(std::launch::async, [&] { executor.spin(); });
  EXPECT_TRUE(eventually([&] { return ticks > 0; }));
  rclcpp::shutdown();
  spin.get();
}

TEST_F(Ros, LaterCallbacksOfSeveralGroupsRunInTheOrderOfCreation) {
  const std::array groups{exclusive_group(), exclusive_group(), exclusive_group()};
  SingleThreadedExecutor executor;
  executor.add_node(node);
  for (Numbers order{0, 1, 2}; std::ranges::next_permutation(order).found; heard.clear()) {
    std::vector<rclcpp::TimerBase::SharedPtr> timers;
    for (const int i : order) {
      timers.push_back(node->create_wall_timer(0s, [this, i] { heard.push_back(i); }, groups[i]));
    }
    executor.spin_some();
    EXPECT_EQ(heard, order);
  }
}

TEST_F(Ros, AnExceptionThatAnotherCallbackHoldsUpIsPrinted) {
  MultiThreadedExecutor executor({}, 2);
  const auto group = exclusive_group();
  std::atomic<bool> is_waiting = false;
  testing::internal::CaptureStderr();
  const auto waiter = node->create_wall_timer(1ms, [&] {
    is_waiting = true;
    EXPECT_TRUE(eventually([] { return lseek(STDERR_FILENO, 0, SEEK_CUR) > 0; }));
  });
  const auto throw_meanwhile = [&] {
    if (is_waiting) throw std::runtime_error("no map");
  };
  const auto thrower = node->create_wall_timer(1ms, throw_meanwhile, group);
  executor.add_node(node);
  EXPECT_THROW(executor.spin(), std::runtime_error);
  EXPECT_THAT(testing::internal::GetCapturedStderr(), HasSubstr("have returned: no map"));
}

TEST_F(Ros, OnlyItsOwnContextEndsASpin) {
  rclcpp::ExecutorOptions options;
  options.context = std::make_shared<rclcpp::Context>();
  options.context->init(0, nullptr);
  SingleThreadedExecutor executor(options);
  const auto own = make_node("own", rclcpp::NodeOptions().context(options.context));
  const auto timer = own->create_wall_timer(1ms, [&] {
    heard.push_back(1);
    if (heard.size() == 1) rclcpp::shutdown();
    if (heard.size() == 3) options.context->shutdown("done");
  });
  executor.add_node(own);
  executor.spin();
  EXPECT_EQ(heard.size(), 3U);
  executor.remove_node(own);
  executor.add_node(own);
  executor.spin();
}

TEST_F(Ros, AnExceptionLeavesTheNodeFree) {
  const auto timer = node->create_wall_timer(0s, [] { throw std::domain_error("no"); });
  SingleThreadedExecutor executor;
  EXPECT_THROW(executor.spin_node_some(node), std::domain_error);
  EXPECT_THROW(executor.spin_node_all(node, 1s), std::domain_error);
  EXPECT_THROW(tactus_rclcpp::spin(node), std::domain_error);
  EXPECT_FALSE(node->get_node_base_interface()->get_associated_with_executor_atomic());
}

TEST_F(Ros, TheFreeFunctionsSurviveAShutdownAtAnyMoment) {
  for (int round = 0; round < 30; ++round) {
    const auto context = std::make_shared<rclcpp::Context>();
    context->init(0, nullptr, rclcpp::InitOptions().auto_initialize_logging(false));
    const auto own = make_node("own", rclcpp::NodeOptions().context(context).enable_rosout(false));
    const std::jthread other([&] {
      std::this_thread::sleep_for(round * 37us);
      context->shutdown("done");
    });
    ASSERT_NO_THROW(while (context->is_valid()) tactus_rclcpp::spin_some(own));
    ASSERT_NO_THROW(tactus_rclcpp::spin(own));
  }
}

TEST_F(Ros, AMisplacedAddOrRemoveThrowsAndChangesNothing) {
  SingleThreadedExecutor owner;
  SingleThreadedExecutor other;
  owner.add_node(node);
  const auto base = node->get_node_base_interface();
  const auto names_node = ThrowsMessage<std::runtime_error>(HasSubstr("'/node'"));
  EXPECT_THAT([&] { other.add_node(node); }, names_node);
  EXPECT_THAT([&] { other.remove_node(node); }, names_node);
  EXPECT_THAT([&] { tactus_rclcpp::spin_some(node); }, names_node);
  EXPECT_THROW(other.add_callback_group(base->get_default_callback_group(), base),
               std::runtime_error);
  EXPECT_THROW(owner.remove_callback_group(base->get_default_callback_group()), std::runtime_error);
  EXPECT_THROW(owner.add_node(rclcpp::Node::SharedPtr()), std::invalid_argument);
  EXPECT_TRUE(base->get_associated_with_executor_atomic());
  EXPECT_EQ(owner.get_all_callback_groups().size(), 1U);
}

TEST_F(Ros, TheGettersFollowGroupsAsTheyComeAndGo) {
  SingleThreadedExecutor executor;
  const auto counts = [&] {
    return std::pair(executor.get_automatically_added_callback_groups_from_nodes().size(),
                     executor.get_manually_added_callback_groups().size());
  };
  using Counts = decltype(counts());
  auto by_hand = exclusive_group();
  executor.add_callback_group(by_hand, node->get_node_base_interface());
  executor.add_node(node);
  auto late = exclusive_group();
  EXPECT_EQ(counts(), Counts(2, 1));
  late.reset();
  EXPECT_EQ(counts(), Counts(1, 1));
  executor.remove_callback_group(by_hand);
  EXPECT_EQ(counts(), Counts(2, 0));
  by_hand.reset();
  node.reset();
  EXPECT_EQ(counts(), Counts(0, 0));
}

TEST_F(Ros, OneNodesGroupsCanBeSpreadOverOursAndStockExecutors) {
  const auto base = node->get_node_base_interface();
  const std::array groups{exclusive_group(), exclusive_group(false), exclusive_group(false)};
  SingleThreadedExecutor with_node;
  rclcpp::executors::SingleThreadedExecutor stock;
  tactus_rclcpp::EventsExecutor with_group;
  with_node.add_node(node);
  stock.add_callback_group(groups[1], base);
  with_group.add_callback_group(groups[2], base);
  const Spinning first(with_node), second(stock), third(with_group);
  ASSERT_TRUE(eventually([&] { return stock.is_spinning(); }));

  std::array<std::atomic<std::thread::id>, 3> threads;
  std::vector<rclcpp::SubscriptionBase::SharedPtr> subscriptions;
  subscriptions.reserve(groups.size());
  for (std::size_t i = 0; i < 3; ++i) {
    subscriptions.push_back(subscribe(
        "topic", 1, [&, i](const Int&) { threads[i] = std::this_thread::get_id(); }, groups[i]));
  }
  publisher_on("topic")->publish(number(1));
  EXPECT_TRUE(eventually([&] {
    return std::set<std::thread::id>{threads[0], threads[1], threads[2], {}}.size() == 4;
  }));
}

TEST_F(Ros, AnEntityIsHeldOnlyWhileItRuns) {
  tactus_rclcpp::EventsExecutor executor;
  const auto in = record("topic");
  const auto service = serve("service");
  const auto client = client_of("service");
  const auto timer = node->create_wall_timer(1h, [] {});
  executor.add_node(node);
  publisher_on("topic")->publish(number(1));
  for (int round = 0; round < 2; ++round, executor.spin_all()) {
    EXPECT_EQ(in.use_count() + service.use_count() + client.use_count() + timer.use_count(), 4);
  }
}

TEST_F(Ros, AGroupThatNobodyKeepsGetsAWarning) {
  const auto early = node->create_wall_timer(1h, [] {}, exclusive_group());
  testing::internal::CaptureStderr();
  SingleThreadedExecutor executor;
  executor.add_node(node);
  auto group = exclusive_group();
  const auto kept = node->create_wall_timer(2s, [] {}, group);
  auto dropped = node->create_wall_timer(3s, [] {}, group);
  executor.spin_some();
  group.reset();
  executor.spin_some();
  dropped.reset();
  executor.spin_for(1100ms);
  executor.spin_some();
  EXPECT_THAT(testing::internal::GetCapturedStderr(),
              AllOf(HasSubstr("node /node made a callback group that nobody keeps"),
                    HasSubstr("[/node timer 2s] will never run"), Not(HasSubstr("timer 3s"))));
}

TEST_F(Ros, TheThreadCountIsAsAskedOrOneForEachCore) {
  EXPECT_EQ(MultiThreadedExecutor({}, 3).get_number_of_threads(), 3U);
  EXPECT_EQ(MultiThreadedExecutor().get_number_of_threads(),
            std::max(std::thread::hardware_concurrency(), 2U));
}

/// The newest event first. When it is full, it drops what comes.
class Stack : public EventsQueue {
public:
  explicit Stack(const std::atomic<std::size_t>& capacity) : capacity_(capacity) {}
  void enqueue(const ExecutorEvent& event) override {
    const std::lock_guard guard(mutex_);
    if (events_.size() < capacity_) events_.push_back(event);
  }
  bool dequeue(ExecutorEvent& event, std::chrono::nanoseconds) override {
    const std::lock_guard guard(mutex_);
    if (events_.empty()) return false;
    event = events_.back();
    events_.pop_back();
    return true;
  }
  bool empty() const override { return size() == 0; }
  std::size_t size() const override {
    const std::lock_guard guard(mutex_);
    return events_.size();
  }

private:
  const std::atomic<std::size_t>& capacity_;
  mutable std::mutex mutex_;
  std::deque<ExecutorEvent> events_;
};

class OwnQueue : public BothWays {
protected:
  OwnQueue() { executor.add_node(node); }

  /// Publishes each of 0, 1 and 2 on a topic of its own.
  void publish_on_three_topics() {
    std::vector<rclcpp::Publisher<Int>::SharedPtr> publishers;
    for (const char* topic : {"a", "b", "c"}) {
      subscriptions.push_back(record(topic));
      publishers.push_back(publisher_on(topic));
    }
    executor.spin_all();
    for (int i = 0; i < 3; ++i) publishers[i]->publish(number(i));
  }

  std::atomic<std::size_t> capacity = 100;
  tactus_rclcpp::EventsExecutor executor{std::make_unique<Stack>(capacity)};
  std::vector<rclcpp::SubscriptionBase::SharedPtr> subscriptions;
};
INSTANTIATE_TEST_SUITE_P(, OwnQueue, testing::Bool(), way_name);

TEST_P(OwnQueue, DecidesTheOrder) {
  publish_on_three_topics();
  executor.spin_once(0s);
  EXPECT_EQ(heard, Numbers({2}));
  executor.spin_some();
  EXPECT_EQ(heard, Numbers({2, 1, 0}));
}

TEST_P(OwnQueue, BoundsTheEvents) {
  capacity = 2;
  publish_on_three_topics();
  executor.spin_all();
  EXPECT_EQ(heard, Numbers({1, 0}));
}

TEST_P(OwnQueue, ATimerOutlivesTheLossOfItsEvent) {
  capacity = 0;
  const auto timer = node->create_wall_timer(1ms, [&] { heard.push_back(1); });
  executor.spin_for(10ms);
  EXPECT_TRUE(heard.empty());
  capacity = 1;
  EXPECT_TRUE(executor.spin_until([&] { return heard.size() == 3; }, patience));
}

TEST_P(OwnQueue, ServicesPassThroughIt) {
  const auto service = serve("service");
  const auto client = client_of("service");
  auto reply = client->async_send_request(request());
  EXPECT_EQ(executor.spin_until_future_complete(reply, patience), FutureReturnCode::SUCCESS);
}

/// Loses what it holds once, and gets a message just after it has said that it is empty.
struct Pruned : SimpleEventsQueue {
  bool empty() const override {
    const auto action = std::exchange(after_pruning, nullptr);
    if (!action) return SimpleEventsQueue::empty();
    for (ExecutorEvent event; const_cast<Pruned*>(this)->dequeue(event, 0ns);) {
    }
    action();
    return true;
  }
  mutable std::function<void()> after_pruning;
};

TEST_P(OwnQueue, AnEventThatComesWhileAPrunedQueueIsFoundEmptyIsServed) {
  const auto old_in = record("old");
  const auto new_in = record("new");
  const auto old_out = publisher_on("old");
  const auto new_out = publisher_on("new");
  executor.remove_node(node);
  auto queue = std::make_unique<Pruned>();
  Pruned& pruned = *queue;
  tactus_rclcpp::EventsExecutor other(std::move(queue));
  other.add_node(node);
  other.spin_all();
  old_out->publish(number(1));
  pruned.after_pruning = [&] { new_out->publish(number(2)); };
  EXPECT_TRUE(other.spin_until([&] { return heard == Numbers({2}); }, patience));
}

TEST_F(Ros, ANullQueueIsRefused) {
  EXPECT_THROW(tactus_rclcpp::EventsExecutor(nullptr), std::invalid_argument);
}

TEST_F(Ros, ATimerWithAPoolOfItsOwnIsNotPutOnTheTimerThread) {
  tactus_rclcpp::EventsExecutor executor(std::make_unique<SimpleEventsQueue>(), true);
  executor.set_schedule(
      {{{"control", {}}}, {{.selector = tactus::Selector::timer("node", 2ms), .pool = "control"}}});
  executor.enable_statistics();
  const auto plain = node->create_wall_timer(1ms, [] {});
  const auto control = node->create_wall_timer(2ms, [] {});
  executor.add_node(node);
  std::map<tactus::Duration, std::string> pools;
  for (const auto& each : executor.statistics().callbacks) pools[each.callback.period] = each.pool;
  EXPECT_EQ(pools[1ms], "timers");
  EXPECT_EQ(pools[2ms], "control");
}

TEST_F(Ros, TimersOnTheirOwnThreadRunBesideACallbackButNotWithinItsGroup) {
  tactus_rclcpp::EventsExecutor executor(std::make_unique<SimpleEventsQueue>(), true);
  std::atomic<int> free_ticks = 0;
  std::atomic<int> barred_ticks = 0;
  const auto group = exclusive_group();
  const auto free = node->create_wall_timer(1ms, [&] { ++free_ticks; }, group);
  const auto barred = node->create_wall_timer(1ms, [&] { ++barred_ticks; });
  const auto in = subscribe("topic", 1, [&](const Int&) {
    const int barred_before = barred_ticks;
    const int free_before = free_ticks;
    EXPECT_TRUE(eventually([&] { return free_ticks > free_before + 5; }));
    EXPECT_EQ(barred_ticks, barred_before);
    executor.cancel();
  });
  publisher_on("topic")->publish(number(1));
  executor.add_node(node);
  executor.spin();
}

}  // namespace
