// Action clients and servers.

#include "tactus_rclcpp/fixtures.hpp"

namespace {

class Actions : public Ros, public testing::WithParamInterface<Kind> {
protected:
  void start(rclcpp::CallbackGroup::SharedPtr server_group = {},
             rclcpp::CallbackGroup::SharedPtr client_group = {},
             std::chrono::nanoseconds keep_results = 10s) {
    auto options = rcl_action_server_get_default_options();
    options.result_timeout.nanoseconds = keep_results.count();
    server = rclcpp_action::create_server<Action>(
        node, "action", [](auto, auto) { return rclcpp_action::GoalResponse::ACCEPT_AND_EXECUTE; },
        [](auto) { return rclcpp_action::CancelResponse::ACCEPT; },
        [this](std::shared_ptr<ServerGoal> goal) { on_goal(goal); }, options, server_group);
    client = rclcpp_action::create_client<Action>(node, "action", client_group);
    ASSERT_TRUE(client->wait_for_action_server(patience));
  }

  /// Notes 1 for the response, 2 for each feedback and 3 for the result.
  auto send_goal() {
    const auto note = [this](int step) {
      return [this, step](auto...) {
        const std::lock_guard guard(mutex);
        heard.push_back(step);
        if (step == 3) ++results;
      };
    };
    rclcpp_action::Client<Action>::SendGoalOptions options;
    options.goal_response_callback = note(1);
    options.feedback_callback = note(2);
    options.result_callback = note(3);
    return client->async_send_goal(Action::Goal(), options);
  }

  std::function<void(std::shared_ptr<ServerGoal>)> on_goal = [](auto goal) {
    goal->publish_feedback(std::make_shared<Action::Feedback>());
    goal->publish_feedback(std::make_shared<Action::Feedback>());
    goal->succeed(std::make_shared<Action::Result>());
  };

  /// Whether the server, by its latest status message, still knows of `count` goals.
  bool server_lists(std::size_t count) {
    std::atomic<std::size_t> listed = SIZE_MAX;
    const auto status = node->create_subscription<action_msgs::msg::GoalStatusArray>(
        "action/_action/status", rclcpp::QoS(1).transient_local(),
        [&](const action_msgs::msg::GoalStatusArray& it) { listed = it.status_list.size(); });
    executor.spin_until([&] { return listed != SIZE_MAX; }, patience);
    return listed == count;
  }

  void finish_a_goal() {
    const int wanted = results + 1;
    send_goal();
    ASSERT_TRUE(executor.spin_until([&] { return results == wanted; }, patience));
  }

  std::mutex mutex;
  std::atomic<int> results = 0;
  rclcpp_action::Server<Action>::SharedPtr server;
  rclcpp_action::Client<Action>::SharedPtr client;
  const tactus_rclcpp::Executor::SharedPtr preset = make_preset(GetParam());
  tactus_rclcpp::Executor& executor = *preset;
};
INSTANTIATE_TEST_SUITE_P(, Actions, presets());

TEST_P(Actions, OneWhosePartsHaveOtherNamesIsServedAsAnyWaitable) {
  node = make_node("remapped", rclcpp::NodeOptions().arguments(
                                   {"--ros-args", "-r", "action/_action/send_goal:=begin"}));
  start();
  executor.add_node(node);
  finish_a_goal();
  EXPECT_EQ(heard.front(), 1);
}

TEST_P(Actions, EventsThatWaitTogetherComeInOrderEvenAfterAChangeOfExecutor) {
  const auto server_group = exclusive_group(false);
  start(server_group);
  tactus_rclcpp::SingleThreadedExecutor server_side;
  server_side.add_callback_group(server_group, node->get_node_base_interface());
  const Spinning serving(server_side);
  {
    const auto never_spins = make_preset(GetParam());
    never_spins->add_node(node);
    std::promise<void> finished;
    on_goal = [&, finish = on_goal](auto goal) {
      finish(goal);
      finished.set_value();
    };
    send_goal();
    finished.get_future().wait();
  }
  EXPECT_TRUE(eventually([&] {
    make_preset(GetParam())->spin_node_once(node, 0s);
    return results == 1;
  }));
  EXPECT_EQ(heard, Numbers({1, 2, 2, 3}));
}

TEST_P(Actions, OverlappingGoalsAllFinish) {
  const auto group = node->create_callback_group(rclcpp::CallbackGroupType::Reentrant);
  start(group, group);
  executor.add_node(node);
  const Spinning spinning(executor);
  for (int sent = 0; sent < 200;) {
    for (int i = 0; i < 4; ++i, ++sent) send_goal();
    ASSERT_TRUE(eventually([&] { return results == sent; }));
  }
  EXPECT_EQ(std::ranges::count(heard, 1), 200);
}

TEST_P(Actions, AGoalCanBeCancelled) {
  std::shared_ptr<ServerGoal> running;
  on_goal = [&](auto goal) { running = goal; };
  start();
  executor.add_node(node);
  auto accepted = send_goal();
  executor.spin_until_future_complete(accepted, patience);
  auto cancelled = client->async_cancel_goal(accepted.get());
  executor.spin_until_future_complete(cancelled, patience);
  EXPECT_TRUE(running->is_canceling());
}

TEST_P(Actions, ResultsExpireWhileNothingElseHappens) {
  start({}, {}, 300ms);
  executor.add_node(node);
  finish_a_goal();
  executor.spin_for(1s);
  finish_a_goal();
  EXPECT_TRUE(server_lists(1));
}

TEST_P(Actions, ResultsExpireBySimulatedTime) {
  set_time(*node->get_clock(), 1000s);
  start({}, {}, 100s);
  executor.add_node(node);
  finish_a_goal();
  set_time(*node->get_clock(), 1099s);
  executor.spin_for(100ms);
  finish_a_goal();
  EXPECT_TRUE(server_lists(2));
  set_time(*node->get_clock(), 1300s);
  executor.spin_for(100ms);
  finish_a_goal();
  EXPECT_TRUE(server_lists(1));
}

TEST_P(Actions, AClockThatStandsAtAResultsTimeoutHoldsNothingUp) {
  set_time(*node->get_clock(), 1000s);
  start({}, {}, 0s);
  executor.add_node(node);
  finish_a_goal();
  finish_a_goal();
  EXPECT_EQ(heard, Numbers({1, 2, 2, 3, 1, 2, 2, 3}));
}

class ActionsOnThreads : public Actions {};
INSTANTIATE_TEST_SUITE_P(, ActionsOnThreads, testing::Values(Kind::multi));

TEST_P(ActionsOnThreads, AReentrantClientsCallbackCanWaitForItsNextReply) {
  const auto group = node->create_callback_group(rclcpp::CallbackGroupType::Reentrant);
  start({}, group);
  executor.add_node(node);
  rclcpp_action::Client<Action>::SendGoalOptions options;
  options.goal_response_callback = [&](const auto& goal) {
    EXPECT_EQ(client->async_get_result(goal).wait_for(patience), std::future_status::ready);
    ++results;
    executor.cancel();
  };
  client->async_send_goal(Action::Goal(), options);
  executor.spin();
  EXPECT_EQ(results, 1);
}

TEST_P(ActionsOnThreads, AReentrantServerAnswersWhileItsGoalCallbackStillRuns) {
  tactus::test::Gate gate;
  on_goal = [&](auto goal) {
    goal->succeed(std::make_shared<Action::Result>());
    gate.pass();
  };
  const auto group = node->create_callback_group(rclcpp::CallbackGroupType::Reentrant);
  start(group);
  executor.add_node(node);
  const Spinning spinning(executor);
  send_goal();
  EXPECT_TRUE(eventually([&] { return results == 1; }));
  gate.open();
}

}  // namespace
