// Whatever throws, nothing is marked as done that was not, and all else is still served.

#include <dlfcn.h>

#include <rclcpp/strategies/message_pool_memory_strategy.hpp>

#include "tactus_rclcpp/fixtures.hpp"

static std::atomic<bool> fails_next_goal_response = false;

// Hides rcl's function from rclcpp_action.
extern "C" rcl_ret_t rcl_action_take_goal_response(const rcl_action_client_t* action_client,
                                                   rmw_request_id_t* response_header,
                                                   void* ros_goal_response) {
  if (fails_next_goal_response.exchange(false)) return RCL_RET_ERROR;
  return reinterpret_cast<decltype(&rcl_action_take_goal_response)>(dlsym(RTLD_NEXT, __func__))(
      action_client, response_header, ros_goal_response);
}

namespace {

class Exceptions : public WithKind {};
INSTANTIATE_TEST_SUITE_P(, Exceptions, stock_and_presets());

/// Where the stock executor does not recover.
class OurExceptions : public WithKind {};
INSTANTIATE_TEST_SUITE_P(, OurExceptions, presets());

TEST_P(Exceptions, AnActionsReplyComesAfterItsTakeHasFailed) {
  const auto server = serve_action(node);
  const auto client = rclcpp_action::create_client<Action>(node, "action");
  ASSERT_TRUE(client->wait_for_action_server(patience));
  executor->add_node(node);
  EXPECT_TRUE(goes_through_promptly([&](int /*round*/) {
    fails_next_goal_response = true;
    const auto response = client->async_send_goal(Action::Goal());
    return exceptions_until([&] { return response.wait_for(0s) == std::future_status::ready; }) ==
           1;
  }));
}

TEST_P(Exceptions, AMessageThatFindsNoMemoryComesOnceThereIsSome) {
  using Pool = rclcpp::strategies::message_pool_memory_strategy::MessagePoolMemoryStrategy<Int, 1>;
  Int::SharedPtr kept;
  const auto keep = [&](Int::SharedPtr message) {
    heard.push_back(message->data);
    kept = message;
  };
  const auto in = node->create_subscription<Int>("topic", 10, keep, rclcpp::SubscriptionOptions(),
                                                 std::make_shared<Pool>());
  const auto out = publisher_on("topic");
  executor->add_node(node);
  out->publish(number(1));
  executor->spin_all(patience);
  out->publish(number(2));
  EXPECT_THROW(executor->spin_all(patience), std::runtime_error);
  kept.reset();
  executor->spin_all(patience);
  EXPECT_EQ(heard, Numbers({1, 2}));
}

TEST_P(Exceptions, OneFromAMemoryStrategysReturnLeavesTheSpinCall) {
  struct Strategy : rclcpp::message_memory_strategy::MessageMemoryStrategy<Int> {
    void return_message(std::shared_ptr<Int>& /*message*/) override {
      throw std::domain_error("no");
    }
  };
  const auto in = node->create_subscription<Int>(
      "topic", 10, [&](const Int& it) { heard.push_back(it.data); }, rclcpp::SubscriptionOptions(),
      std::make_shared<Strategy>());
  const auto out = publisher_on("topic");
  executor->add_node(node);
  for (const int value : {1, 2}) out->publish(number(value));
  EXPECT_EQ(exceptions_until([&] { return heard.size() == 2; }), 2);
}

TEST_P(Exceptions, ATimerWhoseCallThrowsFiresLater) {
  struct Failing : rclcpp::WallTimer<std::function<void()>> {
    using WallTimer::WallTimer;
    std::shared_ptr<void> call() override {
      if (!std::exchange(has_thrown, true)) throw std::domain_error("no");
      return WallTimer::call();
    }
    bool has_thrown = false;
  };
  const auto timer = std::make_shared<Failing>(
      1ms, [this] { heard.push_back(1); }, rclcpp::contexts::get_global_default_context());
  node->get_node_timers_interface()->add_timer(timer, nullptr);
  executor->add_node(node);
  EXPECT_EQ(exceptions_until([&] { return !heard.empty(); }), 1);
}

enum class Hook { none, count, add, is_ready, take, listen, clear };

/// Stays ready until it has been served. One of its functions throws, once.
template <class Base>
class Failing : public Base {
public:
  void ring() {
    is_due_ = true;
    this->guard.trigger();
  }
  std::size_t get_number_of_ready_timers() override { return pass(Hook::count), 0; }
  void add_to_wait_set(rcl_wait_set_t& set) override {
    pass(Hook::add);
    if (is_due_) std::ignore = rcl_trigger_guard_condition(&this->guard.get_rcl_guard_condition());
    add_guard(set, this->guard);
  }
  bool is_ready(const rcl_wait_set_t& /*set*/) override { return pass(Hook::is_ready), is_due_; }
  std::shared_ptr<void> take_data() override {
    pass(Hook::take);
    is_due_ = false;
    return nullptr;
  }
  std::shared_ptr<void> take_data_by_entity_id(std::size_t /*id*/) override { return take_data(); }
  void set_on_ready_callback(std::function<void(std::size_t, int)> callback) override {
    pass(Hook::listen);
    Base::set_on_ready_callback(callback);
  }
  void clear_on_ready_callback() override {
    pass(Hook::clear);
    Base::clear_on_ready_callback();
  }

  std::atomic<Hook> failing = Hook::none;

private:
  void pass(Hook hook) {
    if (failing.compare_exchange_strong(hook, Hook::none)) throw hook;
  }
  std::atomic<bool> is_due_ = false;
};

TEST_P(Exceptions, AWaitableThatThrowsOnceIsServedByTheNextSpinCall) {
  const auto bell = add<Failing<Bell>>();
  executor->add_node(node);
  for (const Hook hook : {Hook::is_ready, Hook::take}) {
    const int before = bell->rings;
    bell->failing = hook;
    bell->ring();
    EXPECT_THROW(executor->spin_all(patience), Hook);
    executor->spin_all(patience);
    EXPECT_EQ(bell->rings, before + 1);
  }
}

TEST_P(OurExceptions, NoHookOfANewWaitableKeepsItOrAnotherFromBeingServed) {
  std::atomic<int> calls = 0;
  ours().on_exception([](std::exception_ptr) {});
  executor->add_node(node);
  const auto other_group = exclusive_group();
  const auto check = [&](const auto& bell, Hook hook) {
    const Spinning spinning(*executor);
    rclcpp::SubscriptionBase::SharedPtr beside, apart;
    in_a_callback([&] {
      bell->failing = hook;
      node->get_node_waitables_interface()->add_waitable(bell, nullptr);
      beside = subscribe("topic", 1, [&](const Int&) { ++calls; });
      apart = subscribe("topic", 1, [&](const Int&) { ++calls; }, other_group);
    });
    calls = 0;
    bell->ring();
    const auto out = publisher_on("topic");
    out->publish(Int());
    EXPECT_TRUE(eventually([&] { return calls == 2 && bell->rings == 1; }))
        << static_cast<int>(hook);
  };
  for (const Hook hook : {Hook::count, Hook::add, Hook::is_ready, Hook::take, Hook::listen}) {
    check(std::make_shared<Failing<Bell>>(), hook);
    check(std::make_shared<Failing<AnnouncedBell>>(), hook);
  }
}

TEST_P(OurExceptions, ARemovalGoesThroughWhateverAWaitableThrows) {
  const auto bell = add<Failing<AnnouncedBell>>();
  executor->add_node(node);
  bell->failing = Hook::clear;
  executor->remove_node(node);
  EXPECT_EQ(bell->failing, Hook::none);
  bell->ring();
  const auto next = another_executor();
  next->add_node(node);
  next->spin_all(patience);
  EXPECT_EQ(bell->rings, 1);
}

// A pool makes its order when it gets its first callback.
TEST_F(Ros, AnAddOrAReviewThatThrowsLeavesNothingHalfDone) {
  bool fails = false;
  const auto order = [&] { return fails ? throw std::domain_error("no") : tactus::orders::fifo(); };
  tactus_rclcpp::MultiThreadedExecutor executor;
  executor.set_schedule({{{"first", {.order = order}}, {"late", {.order = order}}},
                         {{.selector = tactus::Selector::topic("*", "/first"), .pool = "first"},
                          {.selector = tactus::Selector::topic("*", "/late"), .pool = "late"}}});
  const auto first = record("first");
  publisher_on("first")->publish(number(1));
  fails = true;
  EXPECT_THROW(executor.add_node(node), std::domain_error);
  EXPECT_FALSE(node->get_node_base_interface()->get_associated_with_executor_atomic());
  EXPECT_TRUE(executor.get_all_callback_groups().empty());
  fails = false;
  executor.add_node(node);
  executor.spin_all();

  const auto late = record("late");
  const auto beside = record("beside");
  const auto late_out = publisher_on("late");
  const auto beside_out = publisher_on("beside");
  late_out->publish(number(3));
  beside_out->publish(number(2));
  fails = true;
  executor.on_exception([](std::exception_ptr) {});
  executor.spin_all();
  EXPECT_EQ(heard, Numbers({1, 2}));
  fails = false;
  executor.spin_all();
  EXPECT_EQ(heard, Numbers({1, 2, 3}));
}

}  // namespace
