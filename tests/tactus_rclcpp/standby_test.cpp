// Executors that last for one call, as in `spin_some(node)`. All but a node's first keep its
// subscriptions and services on standby.

#include <tactus/tactus.hpp>

#include "support/threads.hpp"
#include "tactus_rclcpp/support.hpp"

namespace {

class OnStandby : public BothWays {
protected:
  void spin_some() { tactus_rclcpp::spin_some(node); }
  /// Returns an executor that has the node, after another has had it.
  std::shared_ptr<tactus_rclcpp::SingleThreadedExecutor> second_executor() {
    tactus_rclcpp::spin_all(node, patience);
    auto executor = std::make_shared<tactus_rclcpp::SingleThreadedExecutor>();
    executor->add_node(node);
    return executor;
  }
  rclcpp::Publisher<Int>::SharedPtr publisher_of(const rclcpp::SubscriptionBase::SharedPtr& it) {
    return publisher_on(it->get_topic_name());
  }
};
INSTANTIATE_TEST_SUITE_P(, OnStandby, testing::Bool(), way_name);

TEST_P(OnStandby, EachCallServesWhatCameSinceTheLast) {
  const auto subscription = record("topic");
  const auto publisher = publisher_of(subscription);
  for (int round = 0; round < 3; ++round) {
    spin_some();
    publisher->publish(number(round));
    spin_some();
    EXPECT_EQ(std::exchange(heard, {}), Numbers{round});
  }
}

TEST_P(OnStandby, ABacklogThatOneExecutorLeavesIsServedByTheNext) {
  const auto subscription = record("topic");
  const auto publisher = publisher_of(subscription);
  spin_some();
  for (const int value : {1, 2, 3}) publisher->publish(number(value));
  // The node's own subscription to parameter events has a backlog too.
  for (int round = 0; round < 20; ++round) {
    tactus_rclcpp::SingleThreadedExecutor().spin_node_once(node, 0s);
  }
  EXPECT_EQ(heard, (Numbers{1, 2, 3}));
}

TEST_P(OnStandby, AMessageWakesAnExecutorThatWaits) {
  const auto subscription = record("topic");
  const auto publisher = publisher_of(subscription);
  const auto executor = second_executor();
  const std::jthread sender([&, spinner = gettid()] {
    EXPECT_TRUE(eventually([&] { return executor->is_spinning(); }));
    EXPECT_TRUE(tactus::test::fall_asleep({spinner}));
    publisher->publish(number(1));
  });
  // The limit comes before the first poll, which would find the message without any event.
  executor->spin_once(900ms);
  EXPECT_EQ(heard, Numbers{1});
}

TEST_P(OnStandby, CallbacksKeepTheOrderOfTheirCreation) {
  const std::array subscriptions{record("a"), record("b"), record("c")};
  const std::array publishers{publisher_on("a"), publisher_on("b"), publisher_on("c")};
  const auto executor = second_executor();
  publishers[2]->publish(number(2));
  executor->spin_some();
  for (const int index : {1, 2, 0}) publishers[index]->publish(number(index));
  executor->spin_some();
  EXPECT_EQ(heard, (Numbers{2, 0, 1, 2}));
}

TEST_P(OnStandby, AServiceOfTheSameNodeAnswersInEveryCall) {
  const auto service = serve("service");
  const auto client = client_of("service");
  for (int round = 0; round < 3; ++round) {
    auto reply = client->async_send_request(request());
    EXPECT_EQ(tactus_rclcpp::spin_until_future_complete(node, reply, 900ms),
              rclcpp::FutureReturnCode::SUCCESS);
  }
}

TEST_P(OnStandby, AReplyOfTheSameExecutorStartsNoThread) {
  const auto service = serve("service");
  const auto client = client_of("service");
  const auto executor = second_executor();
  auto reply = client->async_send_request(request());
  EXPECT_EQ(executor->spin_until_future_complete(reply, patience),
            rclcpp::FutureReturnCode::SUCCESS);
  EXPECT_TRUE(tactus::test::threads_named("tactus").empty());
}

TEST_P(OnStandby, AMessageThatCameBeforeTheReplyIsServedBeforeIt) {
  rclcpp::Publisher<Int>::SharedPtr publisher;
  const auto subscription = record("topic");
  publisher = publisher_of(subscription);
  const auto service = node->create_service<Trigger>(
      "service", [&](Trigger::Request::SharedPtr, Trigger::Response::SharedPtr) {
        publisher->publish(number(1));
      });
  const auto client = client_of("service");
  for (std::size_t round = 1; round < 4; ++round) {
    auto reply = client->async_send_request(request());
    tactus_rclcpp::spin_until_future_complete(node, reply, patience);
    EXPECT_EQ(heard.size(), round);
  }
}

TEST_P(OnStandby, AListenerOfTheUsersIsToldAndTheMessageIsServed) {
  const auto subscription = record("topic");
  const auto publisher = publisher_of(subscription);
  const auto executor = second_executor();
  std::atomic<std::size_t> told = 0;
  const auto tell = [&](std::size_t count) { told += count; };
  GetParam() ? subscription->set_on_new_intra_process_message_callback(tell)
             : subscription->set_on_new_message_callback(tell);
  publisher->publish(number(1));
  executor->spin_some();
  EXPECT_EQ(heard, Numbers{1});
  EXPECT_EQ(told, 1);
}

TEST_P(OnStandby, AQosEventIsServed) {
  int matches = 0;
  rclcpp::SubscriptionOptions options;
  options.event_callbacks.matched_callback = [&](rclcpp::MatchedInfo&) { ++matches; };
  const auto subscription = node->create_subscription<Int>("topic", 10, [](const Int&) {}, options);
  const auto executor = second_executor();
  executor->spin_some();
  EXPECT_EQ(matches, 0);
  const auto publisher = publisher_of(subscription);
  EXPECT_TRUE(eventually([&] { return executor->spin_some(), matches == 1; }));
}

TEST_P(OnStandby, ASubscriptionCanBeDroppedAndAnotherMade) {
  auto subscription = record("topic");
  const auto executor = second_executor();
  const std::weak_ptr<void> first = std::exchange(subscription, record("topic"));
  EXPECT_TRUE(first.expired());
  publisher_of(subscription)->publish(number(1));
  executor->spin_some();
  EXPECT_EQ(heard, Numbers{1});
}

TEST_P(OnStandby, AStockExecutorCanTakeOver) {
  const auto subscription = record("topic");
  const auto publisher = publisher_of(subscription);
  const auto executor = second_executor();
  publisher->publish(number(1));
  executor->remove_node(node);
  rclcpp::spin_some(node);
  EXPECT_EQ(heard, Numbers{1});
}

TEST_P(OnStandby, VirtualTimeIsNoObstacle) {
  const auto subscription = record("topic");
  const auto publisher = publisher_of(subscription);
  spin_some();
  const tactus::VirtualTime time;
  publisher->publish(number(1));
  for (int round = 0; round < 3; ++round) spin_some();
  EXPECT_EQ(heard, Numbers{1});
}

TEST_P(OnStandby, StatisticsListASilentSubscription) {
  const auto subscription = record("silent");
  const auto executor = second_executor();
  executor->enable_statistics();
  const auto is_silent = [](const auto& row) { return row.callback.name == "/silent"; };
  EXPECT_EQ(std::ranges::count_if(executor->statistics().callbacks, is_silent), 1);
}

}  // namespace
