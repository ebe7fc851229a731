// The executor's own work and threads, signals and shutdown.

#include <gmock/gmock.h>
#include <pthread.h>
#include <sched.h>
#include <sys/syscall.h>

#include <csignal>
#include <set>

#include "tactus_rclcpp/fixtures.hpp"

namespace {

class Threads : public WithKind {
protected:
  std::atomic<int> calls = 0;
};
INSTANTIATE_TEST_SUITE_P(, Threads, presets());

/// Each one adds another as soon as an executor has found it, so the executor's own work never
/// ends.
class Sprout : public AnnouncedBell {
public:
  struct Bed {
    rclcpp::Node& node;
    std::shared_ptr<Sprout> newest{};
    std::atomic<int> count = 0;
  };
  explicit Sprout(Bed& bed) : bed_(bed) {}

  static void plant(Bed& bed) {
    bed.newest = std::make_shared<Sprout>(bed);
    bed.node.get_node_waitables_interface()->add_waitable(bed.newest, nullptr);
  }
  void set_on_ready_callback(std::function<void(std::size_t, int)> callback) override {
    AnnouncedBell::set_on_ready_callback(callback);
    if (++bed_.count < 100'000) plant(bed_);
  }

private:
  Bed& bed_;
};

TEST_P(Threads, TheExecutorsOwnWorkTakesTurnsWithTheUsers) {
  Sprout::Bed bed{*node};
  const auto timer = node->create_wall_timer(0s, [&] { ++calls; });
  executor->add_node(node);
  Sprout::plant(bed);
  executor->spin_some();
  EXPECT_EQ(calls, 1);
  EXPECT_LE(bed.count, 2);
  for (int call = 0; call < 20; ++call) executor->spin_once(0s);
  EXPECT_LE(bed.count, 2 * 21);
  const int before = bed.count;
  EXPECT_TRUE(ours().spin_until([&] { return calls > 100 && bed.count > before + 100; }, patience));
  EXPECT_LT(bed.count, 100'000);
  timer->cancel();
  executor->spin_once(1ms);
  EXPECT_LT(bed.count, 100'000);
}

TEST_P(Threads, APreShutdownHookCanRemoveANodeWhoseCallbackWaitsForTheShutdown) {
  const auto context = std::make_shared<rclcpp::Context>();
  context->init(0, nullptr);
  const auto own = make_node("own", rclcpp::NodeOptions().context(context));
  std::optional<tactus_rclcpp::MultiThreadedExecutor> its;
  context->add_pre_shutdown_callback([&] { its->remove_node(own); });  // Before any of ours.
  rclcpp::ExecutorOptions options;
  options.context = context;
  its.emplace(options, GetParam() == Kind::multi ? 4 : 1);
  const auto timer = own->create_wall_timer(1ms, [&] {
    ++calls;
    EXPECT_TRUE(eventually([&] { return !context->is_valid(); }));
  });
  its->add_node(own);
  const std::jthread spinner([&] { its->spin(); });
  EXPECT_TRUE(eventually([&] { return calls == 1; }));
  context->shutdown("done");
}

TEST_P(Threads, ASignalHandlerOnTheSpinningThreadCanCancel) {
  static std::atomic<rclcpp::Executor*> target;
  target = executor.get();
  ASSERT_NE(std::signal(SIGUSR1, [](int) { target.load()->cancel(); }), SIG_ERR);
  const auto flood = node->create_wall_timer(0s, [&] { ++calls; });
  executor->add_node(node);
  for (int round = 0; round < 200; ++round) {
    if (round == 190) flood->cancel();
    std::atomic<bool> has_returned = false;
    std::jthread spinner([&] {
      executor->spin();
      has_returned = true;
    });
    const int before = calls;
    ASSERT_TRUE(eventually([&] { return round < 190 ? calls > before : executor->is_spinning(); }));
    pthread_kill(spinner.native_handle(), SIGUSR1);
    ASSERT_TRUE(eventually([&] { return has_returned.load(); }));
  }
}

TEST_P(Threads, AThreadThatMayStartNoOtherCanSpin) {
  const auto bell = add<Bell>();
  const auto service = serve("service");
  const auto client = client_of("service");
  rclcpp::TimerBase::SharedPtr made;
  const auto maker = node->create_wall_timer(0s, [&](rclcpp::TimerBase& self) {
    self.cancel();
    made = node->create_wall_timer(20ms, [&] { bell->guard.trigger(); });
    client->async_send_request(request(), [&](rclcpp::Client<Trigger>::SharedFuture) { ++calls; });
  });
  executor->add_node(node);
  bool is_allowed = false;
  testing::internal::CaptureStderr();
  std::jthread([&] {
    // The argument of sched_setattr(2). A deadline thread cannot fork without a flag for that.
    struct {
      std::uint32_t size = 48, policy = SCHED_DEADLINE;
      std::uint64_t flags = 0, priorities = 0;
      std::uint64_t runtime = 3'000'000, deadline = 10'000'000, period = 10'000'000;
    } attributes;
    is_allowed = syscall(SYS_sched_setattr, 0, &attributes, 0) == 0;
    if (!is_allowed) return;
    executor->spin_some();
    EXPECT_TRUE(eventually([&] {
      executor->spin_once(patience);
      return calls == 1 && bell->rings >= 3;
    }));
  }).join();
  const std::string warnings = testing::internal::GetCapturedStderr();
  if (!is_allowed) GTEST_SKIP() << "SCHED_DEADLINE needs CAP_SYS_NICE";
  EXPECT_THAT(warnings, testing::AllOf(testing::HasSubstr("start the thread tactus-watchdog"),
                                       testing::HasSubstr("start the thread tactus-waitable")));
}

class OneThread : public Threads {};
INSTANTIATE_TEST_SUITE_P(, OneThread, testing::Values(Kind::single, Kind::fixed, Kind::events));

TEST_P(OneThread, NoHelperRunsTheUsersCodeBesideALongCallback) {
  struct Witness : AnnouncedBell {
    std::size_t get_number_of_ready_timers() override { return ++*uses, 0; }
    std::atomic<int>* uses = nullptr;
  };
  const auto witness = std::make_shared<Witness>();
  witness->uses = &calls;
  const auto service = serve("service");
  executor->add_node(node);
  const Spinning spinning(*executor);
  // The watchdog's warning shows that it has looked at the group.
  testing::internal::CaptureStderr();
  in_a_callback([&] {
    node->get_node_waitables_interface()->add_waitable(witness, nullptr);
    const auto late = serve("late");
    client_of("late")->async_send_request(request());
    EXPECT_TRUE(eventually([] { return lseek(STDERR_FILENO, 0, SEEK_CUR) > 0; }));
    EXPECT_EQ(calls, 0);
  });
  EXPECT_THAT(testing::internal::GetCapturedStderr(), testing::HasSubstr("service /late"));
  EXPECT_TRUE(eventually([&] { return calls != 0; }));
}

TEST_F(Ros, AReentrantActionClientsCallbackGetsItsOwnReplyAtOnce) {
  const auto group = node->create_callback_group(rclcpp::CallbackGroupType::Reentrant);
  const auto server = serve_action(node);
  const auto client = rclcpp_action::create_client<Action>(node, "action", group);
  ASSERT_TRUE(client->wait_for_action_server(patience));
  tactus_rclcpp::MultiThreadedExecutor executor({}, 2);
  executor.add_node(node);
  const Spinning spinning(executor);
  std::atomic<int> results = 0;
  rclcpp_action::Client<Action>::SendGoalOptions options;
  options.goal_response_callback = [&](const auto& goal) {
    results += client->async_get_result(goal).wait_for(patience) == std::future_status::ready;
  };
  const auto finish_a_goal = [&](int round) {
    client->async_send_goal(Action::Goal(), options);
    return eventually([&] { return results == round; });
  };
  EXPECT_TRUE(goes_through_promptly(finish_a_goal, 200));
}

}  // namespace
