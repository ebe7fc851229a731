// Every kind of subscription, service and client.

#include <lifecycle_msgs/srv/change_state.hpp>
#include <rclcpp/rclcpp.hpp>
#include <rclcpp_lifecycle/lifecycle_node.hpp>

#include "tactus_rclcpp/support.hpp"

template <>
struct rclcpp::TypeAdapter<int, Int> {
  using is_specialized = std::true_type;
  using custom_type = int;
  using ros_message_type = Int;
  static void convert_to_ros_message(const int& from, Int& to) { to.data = from; }
  static void convert_to_custom(const Int& from, int& to) { to = from.data; }
};

namespace {

using tactus_rclcpp::SingleThreadedExecutor;

class Topics : public BothWays {};
INSTANTIATE_TEST_SUITE_P(, Topics, testing::Bool(), way_name);

TEST_P(Topics, ABacklogSurvivesEveryChangeOfExecutor) {
  const auto in = record("topic");
  const auto out = publisher_on("topic");
  for (const int value : {1, 2, 3, 4}) out->publish(number(value));
  tactus_rclcpp::spin_some(node);
  EXPECT_EQ(heard, Numbers({1}));
  rclcpp::spin_some(node);
  EXPECT_EQ(heard, Numbers({1, 2}));
  tactus_rclcpp::spin_all(node);
  EXPECT_EQ(heard, Numbers({1, 2, 3, 4}));
}

TEST_P(Topics, TypeAdaptedMessagesArrive) {
  using Adapted = rclcpp::TypeAdapter<int, Int>;
  const auto in = node->create_subscription<Adapted>(
      "topic", 10, [&](const int& value) { heard.push_back(value); });
  publisher_on("topic")->publish(number(7));
  tactus_rclcpp::spin_all(node);
  EXPECT_EQ(heard, Numbers({7}));
}

TEST_P(Topics, AnOwningCallbackOnASharedBufferSurvivesOverload) {
  rclcpp::SubscriptionOptions options;
  options.intra_process_buffer_type = rclcpp::IntraProcessBufferType::SharedPtr;
  std::atomic<int> last = 0;
  const auto in = node->create_subscription<Int>(
      "topic", 1, [&](std::unique_ptr<Int> message) { last = message->data; }, options);
  const auto out = publisher_on("topic", 1);
  SingleThreadedExecutor executor;
  executor.add_node(node);
  const Spinning spinning(executor);
  for (int value = 1; value <= 20'000; ++value) out->publish(number(value));
  EXPECT_TRUE(eventually([&] { return last == 20'000; }));
}

TEST_P(Topics, SubscriptionsComeAndGoUnderTraffic) {
  tactus_rclcpp::MultiThreadedExecutor executor;
  const auto out = node->create_publisher<Int>("topic", 10);
  const auto flood = node->create_wall_timer(100us, [&] { out->publish(number(1)); });
  const auto group = exclusive_group();
  executor.add_node(node);
  const Spinning spinning(executor);
  for (int round = 0; round < 100; ++round) {
    const auto calls = std::make_shared<std::atomic<int>>();
    const auto in = subscribe("topic", 10, [calls](const Int&) { ++*calls; }, group);
    ASSERT_TRUE(eventually([&] { return *calls != 0; }));
  }
}

TEST_F(Ros, DuplicatesOfIntraProcessMessagesHideNoBacklog) {
  const auto local = make_node("local", rclcpp::NodeOptions().use_intra_process_comms(true));
  const auto in = local->create_subscription<Int>(
      "topic", 10, [&](const Int& message) { heard.push_back(message.data); });
  const auto makes_it_use_dds_too = subscribe("topic", 10, [](const Int&) {});
  const auto near = local->create_publisher<Int>("topic", 10);
  const auto far = publisher_on("topic");
  SingleThreadedExecutor().add_node(local);
  {
    SingleThreadedExecutor never_spins;
    never_spins.add_node(local);
    near->publish(number(1));
    near->publish(number(2));
    far->publish(number(3));
  }
  tactus_rclcpp::spin_all(local);
  std::ranges::sort(heard);
  EXPECT_EQ(heard, Numbers({1, 2, 3}));
}

TEST_F(Ros, KeepAllGetsWhatATransientLocalPublisherStored) {
  const auto qos = rclcpp::QoS(rclcpp::KeepAll()).transient_local();
  const auto out = node->create_publisher<Int>("topic", qos);
  for (const int value : {1, 2}) out->publish(number(value));
  const auto in = record("topic", qos);
  EXPECT_TRUE(tactus_rclcpp::spin_until(node, [&] { return heard.size() == 2; }, patience));
  EXPECT_EQ(heard, Numbers({1, 2}));
}

TEST_F(Ros, SerializedAndGenericSubscriptionsGetTheBytes) {
  const auto decode = [&](std::shared_ptr<const rclcpp::SerializedMessage> bytes) {
    Int message;
    rclcpp::Serialization<Int>().deserialize_message(bytes.get(), &message);
    heard.push_back(message.data);
  };
  const auto serialized = node->create_subscription<Int>("topic", 10, decode);
  const auto generic = node->create_generic_subscription("topic", "std_msgs/msg/Int32", 10, decode);
  publisher_on("topic")->publish(number(7));
  tactus_rclcpp::spin_all(node);
  EXPECT_EQ(heard, Numbers({7, 7}));
}

TEST_F(Ros, LoansAreReturnedEvenIfTheCallbackThrows) {
  setenv("ROS_DISABLE_LOANED_MESSAGES", "0", 1);
  const auto in = subscribe("topic", 2, [&](const Int& message) {
    heard.push_back(message.data);
    throw std::runtime_error("no");
  });
  unsetenv("ROS_DISABLE_LOANED_MESSAGES");
  if (!in->can_loan_messages()) GTEST_SKIP() << "this middleware lends no messages";
  const auto out = publisher_on("topic", 2);
  SingleThreadedExecutor executor;
  executor.on_exception([](std::exception_ptr) {});
  executor.add_node(node);
  for (int value = 1; value <= 100; ++value) {
    out->publish(number(value));
    executor.spin_all();
  }
  ASSERT_EQ(heard.size(), 100U);
  EXPECT_EQ(heard.back(), 100);
}

TEST_F(Ros, ADeferredReplyReachesTheDoneCallback) {
  std::shared_ptr<rmw_request_id_t> caller;
  const auto service = node->create_service<Trigger>(
      "service", [&](std::shared_ptr<rmw_request_id_t> header, Trigger::Request::SharedPtr) {
        caller = std::move(header);
      });
  const auto client = client_of("service");
  std::string reply;
  client->async_send_request(
      request(), [&](rclcpp::Client<Trigger>::SharedFuture done) { reply = done.get()->message; });
  ASSERT_TRUE(tactus_rclcpp::spin_until(node, [&] { return caller != nullptr; }, patience));
  service->send_response(*caller, Trigger::Response().set__message("later"));
  tactus_rclcpp::spin_until(node, [&] { return !reply.empty(); }, patience);
  EXPECT_EQ(reply, "later");
}

TEST_F(Ros, RepliesToOtherClientsHideNoBacklog) {
  const auto server_group = exclusive_group(false);
  const auto service = serve("service", server_group);
  const auto other = client_of("service", server_group);
  const auto client = client_of("service");
  SingleThreadedExecutor server;
  server.add_callback_group(server_group, node->get_node_base_interface());
  SingleThreadedExecutor counts_them;
  counts_them.add_node(node);
  auto first = other->async_send_request(request());
  auto second = client->async_send_request(request());
  server.spin_all();
  counts_them.remove_node(node);
  EXPECT_EQ(tactus_rclcpp::spin_until_future_complete(node, second, patience),
            rclcpp::FutureReturnCode::SUCCESS);
}

TEST_F(Ros, AStockExecutorCanTakeOverAService) {
  const auto service = serve("service");
  const auto client = client_of("service");
  tactus_rclcpp::spin_some(node);
  rclcpp::executors::SingleThreadedExecutor stock;
  stock.add_node(node);
  const Spinning spinning(stock);
  for (int round = 0; round < 20; ++round) {
    ASSERT_EQ(client->async_send_request(request()).wait_for(patience), std::future_status::ready);
  }
}

TEST_F(Ros, SyncParametersClientWorksOnOurExecutor) {
  node->declare_parameter("gain", 1);
  rclcpp::SyncParametersClient client(SingleThreadedExecutor::make_shared(), node);
  ASSERT_TRUE(client.wait_for_service(patience));
  EXPECT_TRUE(client.set_parameters({{"gain", 5}}, patience).at(0).successful);
  EXPECT_EQ(client.get_parameters({"gain"}, patience).at(0).as_int(), 5);
}

TEST_F(Ros, ALifecycleNodeMakesItsTimerInATransition) {
  using ChangeState = lifecycle_msgs::srv::ChangeState;
  const auto managed = std::make_shared<rclcpp_lifecycle::LifecycleNode>("managed");
  rclcpp::TimerBase::SharedPtr timer;
  managed->register_on_configure([&](const rclcpp_lifecycle::State&) {
    timer = managed->create_wall_timer(1ms, [&] { heard.push_back(1); });
    return rclcpp_lifecycle::LifecycleNode::CallbackReturn::SUCCESS;
  });
  const auto client = managed->create_client<ChangeState>("managed/change_state");
  ASSERT_TRUE(client->wait_for_service(patience));
  const auto configure = std::make_shared<ChangeState::Request>();
  configure->transition.label = "configure";
  auto reply = client->async_send_request(configure);
  EXPECT_TRUE(tactus_rclcpp::spin_until(managed, [&] { return heard.size() >= 3; }, patience));
  EXPECT_EQ(managed->get_current_state().label(), "inactive");
}

}  // namespace
