// Groups, entities and clocks that stock executors and rclcpp_action use as well.

#include <rclcpp/experimental/executors/events_executor/events_executor.hpp>

#include "support/threads.hpp"
#include "tactus_rclcpp/fixtures.hpp"

namespace {

using StockEvents = rclcpp::experimental::executors::EventsExecutor;
using tactus::test::Gate;

class Sharing : public WithKind {
protected:
  /// An action server that calls `on_goal` and rejects. It has a clock of its own, since making or
  /// destroying a server changes its clock without a lock, and any worker may destroy one.
  auto reject_goals(const std::string& name, const std::function<void()>& on_goal = [] {}) {
    struct OwnClock : rclcpp::node_interfaces::NodeClockInterface {
      rclcpp::Clock::SharedPtr get_clock() override { return clock; }
      [[nodiscard]] rclcpp::Clock::ConstSharedPtr get_clock() const override { return clock; }
      rclcpp::Clock::SharedPtr clock = std::make_shared<rclcpp::Clock>(RCL_ROS_TIME);
    };
    return rclcpp_action::create_server<Action>(
        node->get_node_base_interface(), std::make_shared<OwnClock>(),
        node->get_node_logging_interface(), node->get_node_waitables_interface(), name,
        [on_goal](auto, auto) { return on_goal(), rclcpp_action::GoalResponse::REJECT; },
        [](auto) { return rclcpp_action::CancelResponse::REJECT; }, [](auto) {});
  }

  /// Keeps `group` busy at `gate`, and counts the calls that overlap with that.
  auto hold_and_probe(
      const rclcpp::CallbackGroup::SharedPtr& group, std::function<void()> first = [] {}) {
    const auto hold = [this, first](rclcpp::TimerBase& self) {
      self.cancel();
      is_held = true;
      first();
      gate.pass();
      is_held = false;
    };
    return std::pair(
        node->create_wall_timer(1ms, hold, group),
        node->create_wall_timer(100us, [this] { ++(is_held ? overlaps : calls); }, group));
  }

  /// `successor` has the held group. It serves its other groups meanwhile, and that one afterwards.
  void expect_no_overlap_on(rclcpp::Executor& successor) {
    successor.add_node(node);
    const Spinning spinning(successor);
    for (int round = 0; round < 20; ++round)
      in_a_callback([] { std::this_thread::sleep_for(200us); });
    const int before = calls;
    gate.open();
    EXPECT_TRUE(eventually([&] { return calls > before + 3; }));
    EXPECT_EQ(overlaps, 0);
  }

  Gate gate;
  std::atomic<bool> is_held = false;
  std::atomic<int> calls = 0;
  std::atomic<int> overlaps = 0;
};
INSTANTIATE_TEST_SUITE_P(, Sharing, presets());

TEST_P(Sharing, AGroupFromAStockExecutorWaitsForTheCallbackThatStillRunsThere) {
  const auto group = exclusive_group(false);
  const auto base = node->get_node_base_interface();
  const auto timers = hold_and_probe(group);
  rclcpp::executors::MultiThreadedExecutor stock({}, 2);
  stock.add_callback_group(group, base);
  const Spinning spinning(stock);
  ASSERT_TRUE(gate.reached_by());
  stock.remove_callback_group(group);
  EXPECT_TRUE(eventually([&] { return !group->get_associated_with_executor_atomic(); }));
  executor->add_callback_group(group, base);
  expect_no_overlap_on(*executor);
}

TEST_P(Sharing, AStockExecutorWaitsForTheCallbackThatStillRunsHere) {
  const auto group = exclusive_group(false);
  const auto base = node->get_node_base_interface();
  const auto timers = hold_and_probe(group, [&] { executor->remove_callback_group(group); });
  executor->add_callback_group(group, base);
  const Spinning spinning(*executor);
  ASSERT_TRUE(gate.reached_by());
  rclcpp::executors::SingleThreadedExecutor stock;
  stock.add_callback_group(group, base);
  expect_no_overlap_on(stock);
}

TEST_P(Sharing, ANodeFromAStockExecutorThatLetsGoLateIsServedWhole) {
  const auto in = subscribe("topic", 10, [&](const Int&) { ++calls; });
  const auto out = publisher_on("topic");
  const auto busy = make_node("busy");
  const auto take_from = [&](rclcpp::Executor& stock) {
    Gate its_gate;
    const auto hold = busy->create_wall_timer(1ms, [&] { its_gate.pass(); });
    stock.add_node(node);
    stock.add_node(busy);
    {
      const Spinning stock_spins(stock);
      ASSERT_TRUE(its_gate.reached_by());
      stock.remove_node(node);
      executor->add_node(node);
      const Spinning spinning(*executor);
      its_gate.open();
      EXPECT_TRUE(its_gate.reached_by(10));
      calls = 0;
      EXPECT_TRUE(goes_through_promptly([&](int round) {
        in_a_callback([&] { out->publish(Int()); });
        return eventually([&] { return calls == round; });
      }));
    }
    stock.remove_node(busy);
    executor->remove_node(node);
  };
  rclcpp::executors::SingleThreadedExecutor single;
  take_from(single);
  StockEvents events;
  take_from(events);
}

TEST_P(Sharing, AStockEventsExecutorGetsAllThatCameBeforeAndBetween) {
  node = make_node("local", rclcpp::NodeOptions().use_intra_process_comms(true));
  const auto in = record("topic");
  const auto near = publisher_on("topic");
  const auto other = make_node("other");
  const auto far = other->create_publisher<Int>("topic", 10);
  ASSERT_TRUE(eventually([&] { return far->get_subscription_count() != 0; }));
  const auto service = serve("service");
  const auto client = client_of("service");
  const auto send = [&](int value) {
    near->publish(number(value));
    far->publish(number(-value));
    client->async_send_request(request(), [&](rclcpp::Client<Trigger>::SharedFuture) { ++calls; });
  };
  executor->add_node(node);
  send(1);
  executor->remove_node(node);
  send(2);
  StockEvents stock;
  stock.add_node(node);
  EXPECT_TRUE(eventually([&] {
    stock.spin_some();
    return calls == 2 && heard.size() == 4;
  }));
}

TEST_P(Sharing, AWaitableThatAStockExecutorHasServedIsNotServedAgain) {
  const auto bell = add<Movable<AnnouncedBell>>();
  for (int round = 1; round <= 3; ++round) {
    executor->add_node(node);
    executor->spin_all(0s);
    bell->guard.trigger();
    executor->remove_node(node);
    rclcpp::spin_some(node);
    executor->spin_node_all(node, 0s);
    ASSERT_EQ(bell->rings, round);
  }
}

TEST_P(Sharing, AQosEventIsServedOnceByWhicheverExecutorSpinsFirst) {
  rclcpp::SubscriptionOptions options;
  options.event_callbacks.matched_callback = [&](rclcpp::MatchedInfo& status) {
    heard.push_back(status.current_count_change);
  };
  const auto in = node->create_subscription<Int>("topic", 10, [](const Int&) {}, options);
  std::vector<rclcpp::PublisherBase::SharedPtr> outs;
  for (std::size_t round = 1; round <= 3; ++round) {
    outs.push_back(publisher_on("topic"));
    executor->add_node(node);
    executor->remove_node(node);
    rclcpp::spin_some(node);
    executor->spin_node_all(node, 0s);
    ASSERT_EQ(heard, Numbers(round, 1));
  }
}

TEST_P(Sharing, AWaitableIsServedOnlyWhereItIsNow) {
  const auto waitables = node->get_node_waitables_interface();
  const auto group = exclusive_group(false);
  const auto other = another_executor();
  const auto bell = add<AnnouncedBell>();
  const auto ring_for = [&](rclcpp::Executor& it) {
    const int before = bell->rings;
    it.spin_all(0s);
    return bell->rings - before;
  };
  executor->add_node(node);
  other->add_callback_group(group, node->get_node_base_interface());
  for (int round = 0; round < 3; ++round) {
    waitables->remove_waitable(bell, nullptr);
    bell->guard.trigger();
    EXPECT_EQ(ring_for(*executor), 0);
    waitables->add_waitable(bell, group);
    EXPECT_EQ(ring_for(*other), 1);
    waitables->remove_waitable(bell, group);
    waitables->add_waitable(bell, nullptr);
    bell->guard.trigger();
    EXPECT_EQ(ring_for(*other), 0);
    EXPECT_EQ(ring_for(*executor), 1);
  }
}

TEST_P(Sharing, AWaitableIsNotHeldBetweenSpinCalls) {
  auto bell = add<Bell>();
  executor->add_node(node);
  executor->spin_once(1ms);
  EXPECT_EQ(bell.use_count(), 1);
}

TEST_P(Sharing, ActionServersComeAndGoUnderGoalsWithoutThreadsOfTheirOwn) {
  const auto other = make_node("other");
  const auto client = rclcpp_action::create_client<Action>(other, "action");
  executor->add_node(node);
  const Spinning spinning(*executor);
  in_a_callback([] {});
  {
    const auto first = reject_goals("first");
    in_a_callback([] {});
    const std::size_t threads = tactus::test::threads_named("").size();
    const auto second = reject_goals("second");
    in_a_callback([] {});
    EXPECT_EQ(tactus::test::threads_named("").size(), threads);
  }
  const std::jthread goals([&](const std::stop_token& stop) {
    for (; !stop.stop_requested(); std::this_thread::sleep_for(300us)) {
      client->async_send_goal(Action::Goal());
    }
  });
  for (int round = 0; round < 60; ++round) {
    const auto asked = std::make_shared<std::atomic<bool>>();
    auto server = reject_goals("action", [asked] { *asked = true; });
    ASSERT_TRUE(eventually([&] { return asked->load(); }));
    // rcl cannot make an endpoint while another thread destroys one.
    in_a_callback([&] { server.reset(); });
    in_a_callback([] {});
  }
}

TEST_P(Sharing, AClockOnSystemTimeGetsNoJumpCallbackAndAnyOtherOnlyOne) {
  const rcl_clock_t& clock = *node->get_clock()->get_clock_handle();
  const std::array<rclcpp::TimerBase::SharedPtr, 2> timers{node->create_timer(1h, [] {}),
                                                           node->create_timer(2h, [] {})};
  const std::size_t of_rcl = clock.num_jump_callbacks;
  executor->add_node(node);
  executor->spin_some();
  EXPECT_EQ(clock.num_jump_callbacks, of_rcl);
  set_time(*node->get_clock(), 1s);
  executor->spin_some();
  EXPECT_EQ(clock.num_jump_callbacks, of_rcl + 1);
  executor->remove_node(node);
  another_executor()->spin_node_some(node);
  EXPECT_EQ(clock.num_jump_callbacks, of_rcl + 1);
}

TEST_P(Sharing, AShutdownEndsASpinThatKeepsRemakingEntities) {
  std::vector<std::shared_ptr<void>> entities;
  const auto remake = node->create_wall_timer(200us, [&] {
    try {
      entities = {record("topic"), serve("service"), node->create_timer(1ms, [] {}),
                  reject_goals("action")};
    } catch (const std::runtime_error&) {
      EXPECT_FALSE(rclcpp::ok());
    }
    if (++calls == 10) gate.pass();
  });
  executor->add_node(node);
  auto spin = std::async(std::launch::async, [&] { executor->spin(); });
  EXPECT_TRUE(gate.reached_by());
  rclcpp::shutdown();
  gate.open();
  EXPECT_NO_THROW(spin.get());
}

}  // namespace
