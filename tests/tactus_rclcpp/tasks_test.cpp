// Polling subscriptions, tasks and sequences of rclcpp nodes.

#include <gmock/gmock.h>
#include <sys/resource.h>

#include <random>
#include <rclcpp/executors.hpp>
#include <rclcpp_lifecycle/lifecycle_node.hpp>
#include <tactus/node.hpp>
#include <tactus_rclcpp/task.hpp>

#include "support/middleware.hpp"
#include "support/releases.hpp"
#include "tactus_rclcpp/support.hpp"

namespace {

using tactus_rclcpp::create_polling_subscription;
using tactus_rclcpp::Sequence;
using tactus_rclcpp::SingleThreadedExecutor;

Numbers values(const tactus::Messages<Int>& messages) {
  Numbers numbers;
  for (const Int& message : messages) numbers.push_back(message.data);
  return numbers;
}

struct Work : tactus_rclcpp::Task {
  using Task::Task;
  void execute() override { body(); }
  void on_overrun(tactus::Duration /*late*/) override {}
  std::function<void()> body;
};

class Tasks : public BothWays {
protected:
  struct Link {
    void send(const Numbers& numbers) const {
      for (const int value : numbers) out->publish(number(value));
    }
    tactus::PollingSubscription<Int>::SharedPtr in;
    rclcpp::Publisher<Int>::SharedPtr out;
  };

  Link link(const std::string& topic, std::size_t depth = 10) {
    return {create_polling_subscription<Int>(node, topic, depth), publisher_on(topic)};
  }

  /// A task that appends what it takes from `from` to `heard`.
  std::shared_ptr<Work> taker(const Link& from, rclcpp::CallbackGroup::SharedPtr group = {}) {
    auto task = std::make_shared<Work>(node, "taker", std::move(group));
    task->triggered_by(from.in);
    task->body = [this, in = from.in] {
      for (const Int& message : in->take()) heard.push_back(message.data);
    };
    return task;
  }

  auto note() {
    return [this](const Int& message) { heard.push_back(message.data); };
  }

  SingleThreadedExecutor executor;
};
INSTANTIATE_TEST_SUITE_P(, Tasks, testing::Bool(), way_name);

TEST_P(Tasks, ReadLeavesAndTakeRemovesAHistoryOfTheDepth) {
  const Link topic = link("topic", 3);
  topic.send({1, 2, 3, 4, 5});
  rclcpp::spin_some(node);
  tactus_rclcpp::spin_all(node);
  EXPECT_EQ(values(topic.in->read()), Numbers({3, 4, 5}));
  EXPECT_EQ(topic.in->overwritten(), 2U);
  topic.send({6});
  EXPECT_EQ(values(topic.in->take()), Numbers({4, 5, 6}));
  EXPECT_TRUE(topic.in->read().empty());
}

TEST_P(Tasks, MessagesOfEitherPathComeOnceEach) {
  const Link topic = link("topic");
  const auto far = make_node("far");
  const auto makes_it_use_dds_too = far->create_subscription<Int>("topic", 10, [](const Int&) {});
  const auto far_out = far->create_publisher<Int>("topic", 10);
  topic.send({1, 2});
  far_out->publish(number(3));
  EXPECT_THAT(values(topic.in->take()), testing::UnorderedElementsAre(1, 2, 3));
}

TEST_P(Tasks, ALateInputGetsWhatATransientLocalPublisherStored) {
  const auto qos = GetParam() ? rclcpp::QoS(5).transient_local()
                              : rclcpp::QoS(rclcpp::KeepAll()).transient_local();
  const auto out = node->create_publisher<Int>("topic", qos);
  for (const int value : {1, 2}) out->publish(number(value));
  executor.add(taker({create_polling_subscription<Int>(node.get(), "topic", qos), out}));
  executor.spin_until([&] { return heard.size() >= 2; }, patience);
  EXPECT_EQ(heard, Numbers({1, 2}));
}

TEST_P(Tasks, OnlyTriggeringMessagesWakeTheExecutor) {
  const Link radar = link("radar");
  const Link camera = link("camera", 1);
  const auto task = std::make_shared<Work>(node, "fusion");
  task->triggered_by(radar.in);
  task->reads(camera.in);
  std::atomic<int> image = 0;
  std::atomic<long> sleeps = 0;
  task->body = [&] {
    rusage usage{};
    getrusage(RUSAGE_THREAD, &usage);
    sleeps = usage.ru_nvcsw;
    image = camera.in->read().back().data;
  };
  executor.add(task);
  const Spinning spinning(executor);
  const auto sleeps_after = [&](int first, int last) {
    for (int value = first; value <= last; ++value, std::this_thread::sleep_for(200us)) {
      camera.send({value});
    }
    radar.send({0});
    EXPECT_TRUE(eventually([&] { return image == last; }));
    return sleeps.load();
  };
  const long before = sleeps_after(1, 1);
  EXPECT_LT(sleeps_after(2, 200) - before, 10);
}

TEST_P(Tasks, AConditionIsAskedOnlyForTriggeringMessages) {
  const Link radar = link("radar");
  const Link camera = link("camera");
  const auto task = taker(radar);
  task->reads(camera.in);
  int questions = 0;
  executor.add(task, [&] { return ++questions, !camera.in->read().empty(); });
  radar.send({1});
  executor.spin_all();
  camera.send({7});
  executor.spin_all();
  EXPECT_EQ(questions, 1);
  EXPECT_TRUE(heard.empty());
  radar.send({2});
  executor.spin_all();
  EXPECT_EQ(heard, Numbers({1, 2}));
}

TEST_P(Tasks, StampsAreMatchedWithinTheTolerance) {
  const Link left = link("left");
  const Link right = link("right");
  const auto stamp = [](const Int& message) { return std::chrono::milliseconds(message.data); };
  const auto task = std::make_shared<Work>(node, "stereo");
  task->triggered_by_match(2ms, {stamped(left.in, stamp), stamped(right.in, stamp)});
  task->body = [&] {
    for (const Link* side : {&left, &right}) std::ranges::for_each(side->in->read(), note());
  };
  executor.add(task);
  left.send({10, 20, 30});
  right.send({5, 21, 29, 50});
  executor.spin_all();
  EXPECT_EQ(heard, Numbers({20, 21, 30, 29}));
}

TEST_P(Tasks, ASelectorRanksATaskAmongCallbacks) {
  tactus::Schedule schedule;
  schedule.pools["default"].order = tactus::orders::priority;
  schedule.callbacks = {{.selector = tactus::Selector::task("node", "taker"), .priority = 5}};
  executor.set_schedule(schedule);
  executor.enable_statistics();
  const Link urgent = link("urgent");
  const auto in = record("plain");
  executor.add(taker(urgent));
  publisher_on("plain")->publish(number(1));
  urgent.send({2});
  executor.spin_all();
  EXPECT_EQ(heard, Numbers({2, 1}));
  EXPECT_EQ(to_string(executor.statistics().callbacks.back().callback), "/node task taker");
  EXPECT_EQ(executor.statistics().callbacks.back().calls, 1U);
}

TEST_P(Tasks, ATaskNeverOverlapsTheCallbacksOfItsGroup) {
  std::atomic<int> inside = 0;
  std::atomic<int> calls = 0;
  const auto visit = [&] {
    EXPECT_EQ(++inside, 1);
    std::this_thread::sleep_for(200us);
    --inside;
  };
  const auto timer = node->create_wall_timer(100us, visit);
  const auto task = std::make_shared<Work>(node, "periodic");
  task->body = [&] { visit(), ++calls; };
  tactus_rclcpp::MultiThreadedExecutor several({}, 4);
  several.add_node(node);
  several.add(task, 100us);
  EXPECT_TRUE(several.spin_until([&] { return calls >= 50; }, patience));
}

TEST_P(Tasks, AGroupComesAndGoesWithItsTaskAndATaskWithItsNode) {
  const Link topic = link("topic");
  const auto task = taker(topic);
  SingleThreadedExecutor other;
  executor.add(task);
  EXPECT_THROW(other.add(std::make_shared<Work>(node, "second"), 1s), std::runtime_error);
  topic.send({1});
  executor.remove(task);
  EXPECT_TRUE(executor.get_all_callback_groups().empty());

  other.add(task);
  other.add_node(node);
  other.spin_all();
  EXPECT_EQ(heard, Numbers({1}));
  other.remove(task);
  EXPECT_EQ(other.get_automatically_added_callback_groups_from_nodes().size(), 1U);
  other.add(task);
  other.remove_node(node);
  EXPECT_EQ(task.use_count(), 1);
}

TEST_P(Tasks, ANodeOfAnyClassCanBeATask) {
  struct Relay : rclcpp_lifecycle::LifecycleNode, tactus_rclcpp::Task {
    explicit Relay(const rclcpp::NodeOptions& options)
        : LifecycleNode("relay", options), Task(this, "relay") {
      triggered_by(in);
      publisher->on_activate();
    }
    void execute() override {
      for (const Int& message : in->take()) out.publish(number(message.data + 1));
    }
    tactus::PollingSubscription<Int>::SharedPtr in =
        create_polling_subscription<Int>(*this, "in", 10);
    rclcpp_lifecycle::LifecyclePublisher<Int>::SharedPtr publisher =
        create_publisher<Int>("out", 10);
    tactus::Output<Int> out = writes(publisher);
  };
  auto relay = std::make_shared<Relay>(rclcpp::NodeOptions().use_intra_process_comms(GetParam()));
  const auto in = record("out");
  executor.add_node(node);
  executor.add_node(relay->get_node_base_interface());
  executor.add(relay);
  const std::weak_ptr<Relay> weak = std::exchange(relay, nullptr);
  publisher_on("in")->publish(number(1));
  executor.spin_all();
  EXPECT_EQ(heard, Numbers({2}));
  executor.remove(weak.lock());
  executor.spin_all();
  EXPECT_TRUE(weak.expired());
}

TEST_P(Tasks, StepsRunInTheUsersOrderOnceAllHaveData) {
  const Link first = link("first");
  const Link second = link("second");
  const auto sequence = std::make_shared<Sequence>(node, "steps");
  sequence->on_new_data(second.in, note());
  sequence->always([&] { heard.push_back(0); });
  sequence->on_new_data(first.in, note());
  sequence->trigger_on_all();
  executor.add(sequence);
  first.send({1, 2});
  executor.spin_all();
  EXPECT_TRUE(heard.empty());
  second.send({3, 4});
  executor.spin_all();
  EXPECT_EQ(heard, Numbers({3, 0, 1, 4, 0, 2}));
}

TEST_P(Tasks, TimersServicesClientsAndGuardsAreStepsInEachExecutorInTurn) {
  const auto group = exclusive_group(false);
  const auto once = [&](rclcpp::TimerBase& self) {
    self.cancel();
    heard.push_back(1);
  };
  const auto timer = node->create_wall_timer(1ms, once, group, false);
  const auto service = serve("service", group);
  const auto client = client_of("service", group);
  const auto guard = std::make_shared<rclcpp::GuardCondition>();
  const auto sequence = std::make_shared<Sequence>(node, "steps");
  const Sequence::Step tick = sequence->on_new_data(timer);
  sequence->on_new_data(service);
  sequence->on_new_data(client);
  sequence->on_new_data(guard, [&] { heard.push_back(3); });
  sequence->trigger_on(tick);
  for (int stay = 0; stay < 2; ++stay) {
    heard.clear();
    SingleThreadedExecutor each;
    each.add(sequence);
    guard->trigger();
    client->async_send_request(request(),
                               [&](rclcpp::Client<Trigger>::SharedFuture) { heard.push_back(2); });
    each.spin_all();
    EXPECT_TRUE(heard.empty());
    timer->reset();
    each.spin_until([&] { return !heard.empty(); }, patience);
    EXPECT_EQ(heard, Numbers({1, 2, 3}));
  }
}

TEST_P(Tasks, LogicalTimeGivesTheSameDataOnAnyNumberOfThreads) {
  for (const std::size_t threads : {1, 2, 4}) {
    const Link first = link("first", 1);
    const Link second = link("second", 1);
    tactus_rclcpp::MultiThreadedExecutor several({}, threads);
    const auto stage = [&](std::chrono::milliseconds period, const Link* from, const auto& out,
                           const std::function<int(int)>& step) {
      const auto task = std::make_shared<Work>(node, "stage", exclusive_group());
      if (from != nullptr) task->reads(from->in);
      task->body = [=, output = task->writes(out), random = std::mt19937(threads)]() mutable {
        std::this_thread::sleep_for(random() % 2500 * 1us);
        const Numbers seen = from != nullptr ? values(from->in->read()) : Numbers{};
        output.publish(number(step(seen.empty() ? 0 : seen.back())));
      };
      several.add(task, tactus::LogicalTime(period));
    };
    heard.clear();
    std::atomic<bool> is_done = false;
    stage(2ms, nullptr, first.out, [count = 0](int) mutable { return ++count; });
    stage(6ms, &first, second.out, [](int value) { return value; });
    stage(4ms, &second, node->create_publisher<Int>("end", 1), [&](int value) {
      if (heard.size() < 10) heard.push_back(value);
      is_done = heard.size() == 10;
      return value;
    });
    ASSERT_TRUE(several.spin_until([&] { return is_done.load(); }, patience));
    EXPECT_EQ(heard, Numbers({0, 0, 0, 3, 3, 6, 9, 9, 12, 15})) << threads << " threads";
  }
}

TEST_F(Ros, AMisplacedTaskOrStepIsRefusedWithItsCure) {
  using testing::HasSubstr;
  const auto refusal = [](const char* text) {
    return testing::ThrowsMessage<std::invalid_argument>(HasSubstr(text));
  };
  const auto timer = node->create_wall_timer(1s, [] {});
  Sequence sequence(node, "steps");
  EXPECT_THAT([&] { sequence.on_new_data(timer); }, refusal("create_callback_group(type, false)"));
  EXPECT_THAT([&] { Work(make_node("other"), "task", exclusive_group()); },
              refusal("of another node"));
  tactus::SingleThreadedExecutor native;
  EXPECT_THAT([&] { native.add(std::make_shared<Work>(node, "task"), 1s); },
              refusal("an executor of tactus_rclcpp"));
}

TEST_F(Ros, APollingSubscriptionWarnsOfAnIncompatiblePublisher) {
  if (tactus::test::is_zenoh()) GTEST_SKIP() << "this middleware has no incompatible QoS";
  const auto in = create_polling_subscription<Int>(node, "topic", 1);
  const auto other = make_node("other");
  const auto out = other->create_publisher<Int>("topic", rclcpp::QoS(1).best_effort());
  EXPECT_TRUE(eventually([&] {
    testing::internal::CaptureStderr();
    tactus_rclcpp::spin_all(node);
    return testing::internal::GetCapturedStderr().find("incompatible QoS") != std::string::npos;
  }));
}

TEST_F(Ros, APollingSubscriptionsEventCallbacksRunInTheGroupOfItsOptions) {
  rclcpp::SubscriptionOptions options;
  options.callback_group = exclusive_group(/*comes_with_node=*/false);
  int events = 0;
  options.event_callbacks.matched_callback = [&](auto& /*info*/) { ++events; };
  const auto in = create_polling_subscription<Int>(node, "topic", 1, options);
  const auto out = publisher_on("topic");
  SingleThreadedExecutor executor;
  executor.add_callback_group(options.callback_group, node->get_node_base_interface());
  EXPECT_TRUE(eventually([&] {
    executor.spin_some();
    return events == 1;
  }));
}

TEST_F(Ros, APollingSubscriptionTakesItsQosFromParameters) {
  node = make_node("tuned", rclcpp::NodeOptions().append_parameter_override(
                                "qos_overrides./topic.subscription.depth", 2));
  rclcpp::SubscriptionOptions options;
  options.qos_overriding_options = {rclcpp::QosPolicyKind::Depth};
  const auto in = create_polling_subscription<Int>(node, "topic", 10, options);
  const auto out = publisher_on("topic");
  for (const int value : {1, 2, 3}) out->publish(number(value));
  EXPECT_EQ(values(in->take()), (Numbers{2, 3}));
}

TEST_F(Ros, APollingSubscriptionFiltersByContent) {
  if (!tactus::test::is_fast_dds()) GTEST_SKIP() << "this middleware has no content filters";
  rclcpp::SubscriptionOptions options;
  options.content_filter_options = {"data > %0", {"1"}};
  const auto in = create_polling_subscription<Int>(node, "topic", 2, options);
  const auto out = publisher_on("topic");
  for (const int value : {2, 1, 3, 0}) out->publish(number(value));
  EXPECT_EQ(values(in->take()), (Numbers{2, 3}));
  EXPECT_EQ(in->overwritten(), 0);
}

TEST_F(Ros, APollingSubscriptionDoesNotCountIgnoredMessagesAsLost) {
  rclcpp::SubscriptionOptions options;
  options.ignore_local_publications = true;
  const auto in = create_polling_subscription<Int>(node, "topic", 1, options);
  const auto witness = create_polling_subscription<Int>(node, "topic", 10);
  const auto out = publisher_on("topic");
  for (const int value : {1, 2, 3}) out->publish(number(value));
  EXPECT_EQ(values(witness->take()), (Numbers{1, 2, 3}));
  EXPECT_TRUE(in->take().empty());
  EXPECT_EQ(in->overwritten(), 0);
}

TEST_F(Ros, APollingSubscriptionPassesByPointerIfItsOptionsSaySo) {
  rclcpp::SubscriptionOptions options;
  rclcpp::PublisherOptions publisher_options;
  options.use_intra_process_comm = rclcpp::IntraProcessSetting::Enable;
  publisher_options.use_intra_process_comm = rclcpp::IntraProcessSetting::Enable;
  // A node's interface is enough, though it has no parameters.
  const auto in =
      create_polling_subscription<Int>(node->get_node_topics_interface(), "topic", 1, options);
  auto message = std::make_unique<Int>();
  const Int* const sent = message.get();
  node->create_publisher<Int>("topic", 1, publisher_options)->publish(std::move(message));
  const auto taken = in->take();
  ASSERT_EQ(taken.size(), 1);
  EXPECT_EQ(&taken[0], sent);
}

TEST_F(Ros, APollingSubscriptionRefusesOptionsThatItCannotServe) {
  rclcpp::SubscriptionOptions options;
  const auto create = [&] { create_polling_subscription<Int>(node, "topic", 1, options); };
  const auto other = make_node("other");
  options.callback_group = other->get_node_base_interface()->get_default_callback_group();
  EXPECT_THAT(create,
              testing::ThrowsMessage<std::invalid_argument>(testing::HasSubstr("another node")));
  options.callback_group = nullptr;
  options.topic_stats_options.state = rclcpp::TopicStatisticsState::Enable;
  EXPECT_THAT(create,
              testing::ThrowsMessage<std::invalid_argument>(testing::HasSubstr("statistics")));
}

TEST_F(Ros, OneExecutorServesBothKindsOfNodeAndFuture) {
  struct Double {
    using Request = int;
    using Response = int;
  };
  const auto native = std::make_shared<tactus::Node>("native");
  const auto out = node->create_publisher<Int>("topic", 1);
  const auto in = record("topic");
  const auto service = native->create_service<Double>("double", [&](const int& value, int& twice) {
    out->publish(number(value));
    twice = 2 * value;
  });
  const auto client = native->create_client<Double>("double");
  tactus_rclcpp::EventsExecutor executor;
  executor.add_node(node);
  executor.add_node(native);
  const auto reply = client->async_send_request(21);
  EXPECT_EQ(executor.spin_until_future_complete(reply), rclcpp::FutureReturnCode::SUCCESS);
  EXPECT_EQ(*reply.get(), 42);
  executor.spin_some();
  EXPECT_EQ(heard, Numbers({21}));
}

}  // namespace
