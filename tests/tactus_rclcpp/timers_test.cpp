// Timers on every clock.

#include <rosgraph_msgs/msg/clock.hpp>

#include "tactus_rclcpp/fixtures.hpp"

namespace {

class Timers : public Ros, public testing::WithParamInterface<Kind> {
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

  const tactus_rclcpp::Executor::SharedPtr preset = make_preset(GetParam());
  tactus_rclcpp::Executor& executor = *preset;
  std::atomic<int> calls = 0;
};
INSTANTIATE_TEST_SUITE_P(, Timers, presets());

TEST_P(Timers, RunOnEveryKindOfClock) {
  for (const rcl_clock_type_t type : {RCL_STEADY_TIME, RCL_SYSTEM_TIME, RCL_ROS_TIME}) {
    calls = 0;
    const auto timer = timer_on(std::make_shared<rclcpp::Clock>(type), 1ms);
    EXPECT_TRUE(executor.spin_until([&] { return calls >= 3; }, patience)) << type;
  }
}

TEST_P(Timers, FollowSimulatedTimeForwardAndBack) {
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

TEST_P(Timers, StopWithTheSwitchToSimulatedTimeAndGoOnAfterIt) {
  const auto timer = timer_on(node->get_clock(), 5ms);
  executor.spin_some();
  const int before = calls_at(50s);
  executor.spin_for(50ms);
  EXPECT_EQ(calls, before);
  ASSERT_EQ(rcl_disable_ros_time_override(node->get_clock()->get_clock_handle()), RCL_RET_OK);
  EXPECT_TRUE(executor.spin_until([&] { return calls > before + 2; }, patience));
}

TEST_P(Timers, FollowTheClockTopic) {
  node->set_parameter({"use_sim_time", true});
  const auto timer = timer_on(node->get_clock(), 1h);
  const auto out = node->create_publisher<rosgraph_msgs::msg::Clock>("/clock", 1);
  rosgraph_msgs::msg::Clock tick;
  const auto ticker = node->create_wall_timer(1ms, [&] {
    tick.clock.sec += 600;
    out->publish(tick);
  });
  EXPECT_TRUE(executor.spin_until([&] { return calls >= 3; }, patience));
  EXPECT_GE(tick.clock.sec, 3 * 3600);
}

TEST_P(Timers, SimulatedTimeAdvancesInsideACallback) {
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

TEST_P(Timers, ComeAndGoWhileTheClockTicks) {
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

TEST_P(Timers, AResetFromAnotherThreadWakesOneThatWasBornCancelled) {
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

TEST_P(Timers, ACancelAtTheLastMomentLeavesNoErrorBehind) {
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

TEST_P(Timers, ThoseWithTheLongestPeriodNeverFire) {
  const auto timer = node->create_wall_timer(std::chrono::hours(24 * 365 * 200), [&] { ++calls; });
  executor.spin_for(5ms);
  EXPECT_EQ(calls, 0);
}

}  // namespace
