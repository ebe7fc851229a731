// Actions, the user's own waitables, and timers on every clock.

#include <rclcpp_action/rclcpp_action.hpp>
#include <rosgraph_msgs/msg/clock.hpp>
#include <span>
#include <test_msgs/action/fibonacci.hpp>

#include "rclcpp/support.hpp"

namespace {

using Action = test_msgs::action::Fibonacci;
using ServerGoal = rclcpp_action::ServerGoalHandle<Action>;
using tactus_rclcpp::SingleThreadedExecutor;

void set_time(rclcpp::Clock& clock, std::chrono::nanoseconds time) {
  const std::lock_guard guard(clock.get_clock_mutex());
  ASSERT_EQ(rcl_enable_ros_time_override(clock.get_clock_handle()), RCL_RET_OK);
  ASSERT_EQ(rcl_set_ros_time_override(clock.get_clock_handle(), time.count()), RCL_RET_OK);
}

class Actions : public Ros {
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
  bool server_lists(std::size_t count, tactus_rclcpp::Executor& executor) {
    std::optional<std::size_t> listed;
    const auto status = node->create_subscription<action_msgs::msg::GoalStatusArray>(
        "action/_action/status", rclcpp::QoS(1).transient_local(),
        [&](const action_msgs::msg::GoalStatusArray& it) { listed = it.status_list.size(); });
    executor.spin_until([&] { return listed.has_value(); }, patience);
    return listed == count;
  }

  void finish_a_goal(tactus_rclcpp::Executor& executor) {
    const int wanted = results + 1;
    send_goal();
    ASSERT_TRUE(executor.spin_until([&] { return results == wanted; }, patience));
  }

  std::mutex mutex;
  std::atomic<int> results = 0;
  rclcpp_action::Server<Action>::SharedPtr server;
  rclcpp_action::Client<Action>::SharedPtr client;
};

TEST_F(Actions, EventsThatWaitTogetherComeInOrderEvenAfterAChangeOfExecutor) {
  const auto server_group = exclusive_group(false);
  start(server_group);
  SingleThreadedExecutor server_side;
  server_side.add_callback_group(server_group, node->get_node_base_interface());
  const Spinning serving(server_side);
  {
    SingleThreadedExecutor never_spins;
    never_spins.add_node(node);
    std::promise<void> finished;
    on_goal = [&, finish = on_goal](auto goal) {
      finish(goal);
      finished.set_value();
    };
    send_goal();
    finished.get_future().wait();
  }
  EXPECT_TRUE(eventually([&] {
    SingleThreadedExecutor().spin_node_once(node, 0s);
    return results == 1;
  }));
  EXPECT_EQ(heard, Numbers({1, 2, 2, 3}));
}

TEST_F(Actions, OverlappingGoalsAllFinishOnFourThreads) {
  const auto group = node->create_callback_group(rclcpp::CallbackGroupType::Reentrant);
  start(group, group);
  tactus_rclcpp::MultiThreadedExecutor executor({}, 4);
  executor.add_node(node);
  const Spinning spinning(executor);
  for (int sent = 0; sent < 200;) {
    for (int i = 0; i < 4; ++i, ++sent) send_goal();
    ASSERT_TRUE(eventually([&] { return results == sent; }));
  }
  EXPECT_EQ(std::ranges::count(heard, 1), 200);
}

TEST_F(Actions, AGoalCanBeCancelled) {
  std::shared_ptr<ServerGoal> running;
  on_goal = [&](auto goal) { running = goal; };
  start();
  auto accepted = send_goal();
  tactus_rclcpp::spin_until_future_complete(node, accepted, patience);
  auto cancelled = client->async_cancel_goal(accepted.get());
  tactus_rclcpp::spin_until_future_complete(node, cancelled, patience);
  EXPECT_TRUE(running->is_canceling());
}

TEST_F(Actions, ResultsExpireWhileNothingElseHappens) {
  start({}, {}, 300ms);
  SingleThreadedExecutor executor;
  executor.add_node(node);
  finish_a_goal(executor);
  executor.spin_for(1s);
  finish_a_goal(executor);
  EXPECT_TRUE(server_lists(1, executor));
}

TEST_F(Actions, ResultsExpireBySimulatedTime) {
  set_time(*node->get_clock(), 1000s);
  start({}, {}, 100s);
  SingleThreadedExecutor executor;
  executor.add_node(node);
  finish_a_goal(executor);
  set_time(*node->get_clock(), 1099s);
  executor.spin_for(100ms);
  finish_a_goal(executor);
  EXPECT_TRUE(server_lists(2, executor));
  set_time(*node->get_clock(), 1300s);
  executor.spin_for(100ms);
  finish_a_goal(executor);
  EXPECT_TRUE(server_lists(1, executor));
}

TEST_F(Actions, AClockThatStandsAtAResultsTimeoutHoldsNothingUp) {
  set_time(*node->get_clock(), 1000s);
  start({}, {}, 0s);
  SingleThreadedExecutor executor;
  executor.add_node(node);
  finish_a_goal(executor);
  finish_a_goal(executor);
  EXPECT_EQ(heard, Numbers({1, 2, 2, 3, 1, 2, 2, 3}));
}

TEST_F(Actions, AReentrantClientsCallbackCanWaitForItsNextReply) {
  const auto group = node->create_callback_group(rclcpp::CallbackGroupType::Reentrant);
  start({}, group);
  tactus_rclcpp::MultiThreadedExecutor executor({}, 2);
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

/// Works only in a wait set, as waitables from before the events executor do.
class Bell : public rclcpp::Waitable {
public:
  std::size_t get_number_of_ready_guard_conditions() override { return 1; }
  void add_to_wait_set(rcl_wait_set_t& set) override { guard.add_to_wait_set(set); }
  bool is_ready(const rcl_wait_set_t& set) override {
    const std::span guards(set.guard_conditions, set.size_of_guard_conditions);
    return std::ranges::count(guards, &guard.get_rcl_guard_condition()) != 0;
  }
  std::shared_ptr<void> take_data() override { return nullptr; }
  void execute(const std::shared_ptr<void>&) override { ++rings; }

  rclcpp::GuardCondition guard;
  std::atomic<int> rings = 0;
};

class AnnouncedBell : public Bell {
public:
  std::shared_ptr<void> take_data_by_entity_id(std::size_t id) override {
    EXPECT_EQ(id, 5U);
    return nullptr;
  }
  void set_on_ready_callback(std::function<void(std::size_t, int)> callback) override {
    guard.set_on_trigger_callback([callback](std::size_t count) { callback(count, 5); });
  }
  void clear_on_ready_callback() override { guard.set_on_trigger_callback(nullptr); }
};

/// Supports events, but they do not cover its timer.
class Metronome : public AnnouncedBell {
public:
  std::size_t get_number_of_ready_guard_conditions() override { return 0; }
  std::size_t get_number_of_ready_timers() override { return 1; }
  void add_to_wait_set(rcl_wait_set_t& set) override {
    ASSERT_EQ(rcl_wait_set_add_timer(&set, timer_.get_timer_handle().get(), nullptr), RCL_RET_OK);
  }
  bool is_ready(const rcl_wait_set_t&) override { return timer_.is_ready(); }
  std::shared_ptr<void> take_data() override { return timer_.call(); }

private:
  rclcpp::WallTimer<rclcpp::VoidCallbackType> timer_{
      2ms, [] {}, rclcpp::contexts::get_global_default_context()};
};

class Waitables : public Ros {
protected:
  template <class Kind>
  std::shared_ptr<Kind> add() {
    auto waitable = std::make_shared<Kind>();
    node->get_node_waitables_interface()->add_waitable(waitable, nullptr);
    return waitable;
  }
};

TEST_F(Waitables, OneWithoutEventsWakesASleepingExecutor) {
  SingleThreadedExecutor executor;
  executor.add_node(node);
  const Spinning spinning(executor);
  const auto bell = add<Bell>();
  for (int rings = 1; rings <= 50; ++rings) {
    bell->guard.trigger();
    ASSERT_TRUE(eventually([&] { return bell->rings == rings; }));
  }
}

TEST_F(Waitables, OneWithoutEventsIsSeenByTheVeryNextSpinSome) {
  const auto bell = add<Bell>();
  SingleThreadedExecutor executor;
  executor.add_node(node);
  for (int rings = 1; rings <= 200; ++rings) {
    executor.spin_some();
    bell->guard.trigger();
    executor.spin_some();
    ASSERT_EQ(bell->rings, rings);
  }
}

TEST_F(Waitables, OneThatIgnoresItsReadyCallbackIsServedAllTheSame) {
  struct DeafBell : AnnouncedBell {
    void set_on_ready_callback(std::function<void(std::size_t, int)> /*callback*/) override {}
  };
  const auto bell = add<DeafBell>();
  bell->guard.trigger();
  tactus_rclcpp::spin_some(node);
  EXPECT_EQ(bell->rings, 1);
}

TEST_F(Waitables, NoTriggerIsLostBetweenExecutors) {
  const auto silent = add<Bell>();
  const auto announced = add<AnnouncedBell>();
  SingleThreadedExecutor first;
  first.add_node(node);
  first.spin_all();
  silent->guard.trigger();
  for (int i = 0; i < 3; ++i) announced->guard.trigger();
  first.remove_node(node);
  EXPECT_EQ(silent.use_count(), 1);
  announced->guard.trigger();
  tactus_rclcpp::spin_all(node);
  EXPECT_EQ(silent->rings, 1);
  EXPECT_EQ(announced->rings, 4);
}

TEST_F(Waitables, OneThatMovesToAnotherGroupIsServedThere) {
  const auto bell = add<AnnouncedBell>();
  const auto group = exclusive_group();
  SingleThreadedExecutor executor;
  executor.add_node(node);
  node->get_node_waitables_interface()->remove_waitable(bell, nullptr);
  node->get_node_waitables_interface()->add_waitable(bell, group);
  executor.spin_all();
  const auto news_in_the_old_group = node->create_wall_timer(1h, [] {});
  executor.spin_all();
  bell->guard.trigger();
  executor.spin_all();
  EXPECT_EQ(bell->rings, 1);
}

TEST_F(Waitables, ADroppedOneIsDestroyedWithoutAnyEvent) {
  auto bell = add<Bell>();
  const std::weak_ptr<Bell> weak = bell;
  SingleThreadedExecutor executor;
  executor.add_node(node);
  executor.spin_all();
  bell.reset();
  EXPECT_TRUE(executor.spin_until([&] { return weak.expired(); }, patience));
}

TEST_F(Waitables, InnerTimersAreServed) {
  const auto metronome = add<Metronome>();
  EXPECT_TRUE(tactus_rclcpp::spin_until(node, [&] { return metronome->rings >= 5; }, patience));
}

class Timers : public Ros {
protected:
  Timers() { executor.add_node(node); }

  rclcpp::TimerBase::SharedPtr timer_on(const rclcpp::Clock::SharedPtr& clock,
                                        std::chrono::nanoseconds period) {
    return rclcpp::create_timer(node, clock, period, [this] { ++calls; });
  }
  int calls_at(std::chrono::nanoseconds time) {
    set_time(*node->get_clock(), time);
    executor.spin_all();
    return calls;
  }

  SingleThreadedExecutor executor;
  int calls = 0;
};

TEST_F(Timers, RunOnEveryKindOfClock) {
  for (const rcl_clock_type_t type : {RCL_STEADY_TIME, RCL_SYSTEM_TIME, RCL_ROS_TIME}) {
    calls = 0;
    const auto timer = timer_on(std::make_shared<rclcpp::Clock>(type), 1ms);
    EXPECT_TRUE(executor.spin_until([&] { return calls == 3; }, patience)) << type;
  }
}

TEST_F(Timers, FollowSimulatedTimeForwardAndBack) {
  executor.enable_statistics();
  calls_at(1000s);
  const auto timer = timer_on(node->get_clock(), 1s);
  EXPECT_EQ(calls_at(1000s + 999ms), 0);
  EXPECT_EQ(calls_at(1001s), 1);
  EXPECT_EQ(calls_at(1006s + 500ms), 2);
  EXPECT_EQ(executor.statistics().callbacks.back().skipped_periods, 4U);
  EXPECT_EQ(calls_at(1007s), 3);
  EXPECT_EQ(calls_at(10s), 3);
  EXPECT_EQ(calls_at(11s), 4);
}

TEST_F(Timers, StopWithTheSwitchToSimulatedTimeAndGoOnAfterIt) {
  const auto timer = timer_on(node->get_clock(), 5ms);
  executor.spin_some();
  const int before = calls_at(50s);
  executor.spin_for(50ms);
  EXPECT_EQ(calls, before);
  ASSERT_EQ(rcl_disable_ros_time_override(node->get_clock()->get_clock_handle()), RCL_RET_OK);
  EXPECT_TRUE(executor.spin_until([&] { return calls > before + 2; }, patience));
}

TEST_F(Timers, FollowTheClockTopic) {
  node->set_parameter({"use_sim_time", true});
  const auto timer = timer_on(node->get_clock(), 1h);
  const auto out = node->create_publisher<rosgraph_msgs::msg::Clock>("/clock", 1);
  rosgraph_msgs::msg::Clock tick;
  const auto ticker = node->create_wall_timer(1ms, [&] {
    tick.clock.sec += 600;
    out->publish(tick);
  });
  EXPECT_TRUE(executor.spin_until([&] { return calls == 3; }, patience));
  EXPECT_GE(tick.clock.sec, 3 * 3600);
}

TEST_F(Timers, SimulatedTimeAdvancesInsideACallback) {
  node->set_parameter({"use_sim_time", true});
  const auto out = node->create_publisher<rosgraph_msgs::msg::Clock>("/clock", 1);
  const auto timer = node->create_wall_timer(1ms, [&] {
    rosgraph_msgs::msg::Clock tick;
    calls = eventually([&] {
      ++tick.clock.sec;
      out->publish(tick);
      return node->now().seconds() >= 5;
    });
    executor.cancel();
  });
  executor.spin();
  EXPECT_EQ(calls, 1);
}

TEST_F(Timers, ComeAndGoWhileTheClockTicks) {
  calls_at(1s);
  const Spinning spinning(executor);
  const std::jthread ticker([&](const std::stop_token& stop) {
    for (auto time = 1s; !stop.stop_requested(); std::this_thread::sleep_for(20us)) {
      set_time(*node->get_clock(), ++time);
    }
  });
  for (int round = 0; round < 200; ++round) {
    const auto fired = std::make_shared<std::atomic<bool>>();
    const auto timer = node->create_timer(1s, [fired] { *fired = true; });
    ASSERT_TRUE(eventually([&] { return fired->load(); }));
  }
}

TEST_F(Timers, AResetFromAnotherThreadWakesOneThatWasBornCancelled) {
  std::atomic<int> fired = 0;
  const auto once = [&](rclcpp::TimerBase& self) {
    self.cancel();
    ++fired;
  };
  const auto timer = node->create_wall_timer(100us, once, nullptr, false);
  const Spinning spinning(executor);
  for (int resets = 1; resets <= 100; ++resets) {
    timer->reset();
    ASSERT_TRUE(eventually([&] { return fired == resets; }));
  }
}

TEST_F(Timers, ACancelAtTheLastMomentLeavesNoErrorBehind) {
  struct CancelledJustInTime : rclcpp::WallTimer<std::function<void()>> {
    using WallTimer::WallTimer;
    std::shared_ptr<void> call() override {
      cancel();
      return WallTimer::call();
    }
  };
  const auto timer = std::make_shared<CancelledJustInTime>(
      0ns, [this] { ++calls; }, rclcpp::contexts::get_global_default_context());
  node->get_node_timers_interface()->add_timer(timer, nullptr);
  rcl_reset_error();
  executor.spin_some();
  EXPECT_TRUE(timer->is_canceled());
  EXPECT_EQ(calls, 0);
  EXPECT_FALSE(rcl_error_is_set());
}

TEST_F(Timers, ThoseWithTheLongestPeriodNeverFire) {
  const auto timer = node->create_wall_timer(std::chrono::hours(24 * 365 * 200), [&] { ++calls; });
  executor.spin_for(5ms);
  EXPECT_EQ(calls, 0);
}

}  // namespace
