// Subscriptions whose callbacks are disabled for a while. Jazzy cannot do that.

#include <rclcpp/version.h>

#if RCLCPP_VERSION_GTE(32, 0, 0)

#include "tactus_rclcpp/presets.hpp"

namespace {

// rclcpp's wait sets refuse a subscription that a stock executor has.
bool holds_a_message(rclcpp::SubscriptionBase& subscription) {
  const auto context = rclcpp::contexts::get_global_default_context()->get_rcl_context();
  rcl_wait_set_t set = rcl_get_zero_initialized_wait_set();
  EXPECT_EQ(rcl_wait_set_init(&set, 1, 0, 0, 0, 0, 0, context.get(), rcl_get_default_allocator()),
            RCL_RET_OK);
  EXPECT_EQ(
      rcl_wait_set_add_subscription(&set, subscription.get_subscription_handle().get(), nullptr),
      RCL_RET_OK);
  const bool is_ready = rcl_wait(&set, 0) == RCL_RET_OK;
  EXPECT_EQ(rcl_wait_set_fini(&set), RCL_RET_OK);
  return is_ready;
}

class Disabled : public WithKind {
protected:
  void serve_until(std::size_t messages) {
    EXPECT_EQ(exceptions_until([&] { return heard.size() >= messages; }), 0);
  }

  void expect_only_messages_while_enabled(std::size_t depth) {
    heard.clear();
    const std::string topic = "depth" + std::to_string(depth);
    const auto in = record(topic, depth);
    const auto out = publisher_on(topic);
    out->publish(number(1));
    serve_until(1);
    in->disable_callbacks();
    for (const int value : {2, 3}) out->publish(number(value));
    executor->spin_all(patience);
    in->enable_callbacks();
    out->publish(number(4));
    serve_until(2);
    in->enable_callbacks();
    out->publish(number(5));
    serve_until(3);
    EXPECT_EQ(heard, (Numbers{1, 4, 5})) << depth;
  }
};
INSTANTIATE_TEST_SUITE_P(, Disabled, stock_and_presets());

TEST_P(Disabled, ASubscriptionDropsWhatComesMeanwhile) {
  executor->add_node(node);
  for (const std::size_t depth : {1, 10}) expect_only_messages_while_enabled(depth);
}

TEST_P(Disabled, AnIntraProcessSubscriptionDropsWhatComesMeanwhile) {
  node = make_node("local", rclcpp::NodeOptions().use_intra_process_comms(true));
  executor->add_node(node);
  for (const std::size_t depth : {1, 10}) expect_only_messages_while_enabled(depth);
}

TEST_P(Disabled, TheUsersListenerIsNotCalledEither) {
  const auto in = record("topic");
  std::atomic<int> announced = 0;
  in->set_on_new_message_callback([&](std::size_t) { ++announced; });
  const auto out = publisher_on("topic");
  executor->add_node(node);
  out->publish(number(1));
  serve_until(1);
  in->disable_callbacks();
  out->publish(number(2));
  // Ours find the message when they poll.
  EXPECT_TRUE(eventually([&] {
    executor->spin_some();
    return !holds_a_message(*in);
  }));
  EXPECT_EQ(announced, 1);
  in->clear_on_new_message_callback();
}

}  // namespace

#endif
