// QoS events.

#include "support/middleware.hpp"
#include "tactus_rclcpp/fixtures.hpp"

namespace {

class QosEvents : public Ros, public testing::WithParamInterface<Kind> {
protected:
  /// A new executor, for one call.
  std::shared_ptr<tactus_rclcpp::Executor> holding_the_node() {
    auto made = make_preset(GetParam());
    made->add_node(node);
    return made;
  }

  const tactus_rclcpp::Executor::SharedPtr preset = make_preset(GetParam());
  tactus_rclcpp::Executor& executor = *preset;
};
INSTANTIATE_TEST_SUITE_P(, QosEvents, presets());

TEST_P(QosEvents, MatchedEventsTellOfEveryChangeAlsoFromBeforeTheExecutor) {
  std::atomic<int> count = 0;
  rclcpp::SubscriptionOptions options;
  options.event_callbacks.matched_callback = [&](rclcpp::MatchedInfo& status) {
    heard.push_back(status.current_count_change);
    ++count;
  };
  const auto in = node->create_subscription<Int>("topic", 10, [](const Int&) {}, options);
  auto out = publisher_on("topic");
  make_preset(GetParam())->add_node(node);
  ASSERT_TRUE(holding_the_node()->spin_until([&] { return count >= 1; }, patience));
  out.reset();
  ASSERT_TRUE(holding_the_node()->spin_until([&] { return count >= 2; }, patience));
  EXPECT_EQ(heard, Numbers({1, -1}));
}

TEST_P(QosEvents, APublisherHearsOfAnIncompatibleSubscription) {
  if (tactus::test::is_zenoh()) GTEST_SKIP() << "this middleware has no incompatible QoS";
  rclcpp::PublisherOptions options;
  std::atomic<rmw_qos_policy_kind_t> culprit = RMW_QOS_POLICY_INVALID;
  options.event_callbacks.incompatible_qos_callback =
      [&](rclcpp::QOSOfferedIncompatibleQoSInfo& status) { culprit = status.last_policy_kind; };
  const auto out = node->create_publisher<Int>("topic", rclcpp::QoS(1).best_effort(), options);
  executor.add_node(node);
  const auto in = record("topic");
  executor.spin_until([&] { return culprit != RMW_QOS_POLICY_INVALID; }, patience);
  EXPECT_EQ(culprit, RMW_QOS_POLICY_RELIABILITY);
}

TEST_P(QosEvents, AStormOfMissedDeadlinesIsCountedExactlyAcrossExecutors) {
  if (tactus::test::is_zenoh()) GTEST_SKIP() << "this middleware has no deadlines";
  int sum_of_changes = 0;
  int total = 0;
  rclcpp::SubscriptionOptions options;
  options.event_callbacks.deadline_callback = [&](rclcpp::QOSDeadlineRequestedInfo& status) {
    sum_of_changes += status.total_count_change;
    total = status.total_count;
  };
  const auto qos = rclcpp::QoS(10).deadline(100us);
  const auto in = node->create_subscription<Int>("topic", qos, [](const Int&) {}, options);
  const auto out = publisher_on("topic", qos);
  holding_the_node()->spin_some();
  ASSERT_TRUE(eventually([&] {
    out->publish(number(1));
    holding_the_node()->spin_for(3ms);
    return total > 1000;
  }));
  EXPECT_EQ(sum_of_changes, total);
}

TEST_P(QosEvents, DataAndEventsKeepFlowingWhileEveryKindOfEventIsHeard) {
  std::atomic<int> messages = 0;
  std::atomic<int> events = 0;
  const auto count = [&](auto& /*status*/) { ++events; };
  rclcpp::SubscriptionOptions options;
  options.event_callbacks.deadline_callback = count;
  options.event_callbacks.liveliness_callback = count;
  options.event_callbacks.message_lost_callback = count;
  options.event_callbacks.matched_callback = count;
  const auto qos = rclcpp::QoS(1).best_effort().deadline(200us);
  const auto in =
      node->create_subscription<Int>("topic", qos, [&](const Int&) { ++messages; }, options);
  executor.add_node(node);
  const Spinning spinning(executor);
  for (int round = 0; round < 50; ++round) {
    const int messages_before = messages;
    const int events_before = events;
    const auto out = publisher_on("topic", qos);
    ASSERT_TRUE(eventually([&] {
      out->publish(number(1));
      return messages > messages_before + 5 && events > events_before;
    }));
  }
}

TEST_P(QosEvents, APublisherHearsOfMatchesAmidMissedDeadlines) {
  if (tactus::test::is_zenoh()) GTEST_SKIP() << "this middleware has no deadlines";
  std::atomic<int> misses = 0;
  std::atomic<std::size_t> matches = 0;
  rclcpp::PublisherOptions options;
  options.event_callbacks.deadline_callback = [&](auto& /*status*/) { ++misses; };
  options.event_callbacks.matched_callback = [&](auto& status) { matches = status.total_count; };
  const auto qos = rclcpp::QoS(1).deadline(200us);
  const auto out = node->create_publisher<Int>("topic", qos, options);
  executor.add_node(node);
  const Spinning spinning(executor);
  out->publish(number(1));
  for (std::size_t round = 1; round <= 50; ++round) {
    const int misses_before = misses;
    const auto in = subscribe("topic", qos, [](const Int&) {});
    ASSERT_TRUE(eventually([&] { return matches == round && misses > misses_before; }));
  }
}

}  // namespace
