// The user's own waitables.

#include <rclcpp/version.h>

#include "tactus_rclcpp/fixtures.hpp"

namespace {

using tactus_rclcpp::SingleThreadedExecutor;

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

#if RCLCPP_VERSION_GTE(32, 0, 0)
TEST_F(Waitables, ATimerThatOneLeavesToTheExecutorRuns) {
  struct Alarm : AnnouncedBell {
    [[nodiscard]] std::vector<rclcpp::TimerBase::SharedPtr> get_timers() const override {
      return {timer};
    }
    const rclcpp::TimerBase::SharedPtr timer =
        std::make_shared<rclcpp::WallTimer<rclcpp::VoidCallbackType>>(
            2ms, [this] { guard.trigger(); }, rclcpp::contexts::get_global_default_context());
  };
  const auto alarm = add<Alarm>();
  SingleThreadedExecutor executor;
  executor.add_node(node);
  const Spinning spinning(executor);
  EXPECT_TRUE(eventually([&] { return alarm->rings >= 50; }));
}
#endif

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

TEST_F(Waitables, OneWhoseHookRemovesItsNodeLosesNoTrigger) {
  struct Removing : Bell {
    bool is_ready(const rcl_wait_set_t& set) override {
      if (on_is_ready) std::exchange(on_is_ready, nullptr)();
      return Bell::is_ready(set);
    }
    std::function<void()> on_is_ready;
  };
  const auto bell = add<Removing>();
  SingleThreadedExecutor executor;
  executor.add_node(node);
  executor.spin_all();
  bell->on_is_ready = [&] { executor.remove_node(node); };
  bell->guard.trigger();
  executor.spin_all();
  EXPECT_TRUE(executor.get_all_callback_groups().empty());
  EXPECT_EQ(bell.use_count(), 1);
  tactus_rclcpp::spin_all(node);
  EXPECT_EQ(bell->rings, 1);
}

TEST_F(Waitables, InnerTimersAreServed) {
  const auto metronome = add<Metronome>();
  EXPECT_TRUE(tactus_rclcpp::spin_until(node, [&] { return metronome->rings >= 5; }, patience));
}

}  // namespace
