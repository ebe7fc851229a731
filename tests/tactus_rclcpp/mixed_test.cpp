// Native and rclcpp nodes in one process.

#include <gmock/gmock.h>

#include <csignal>
#include <tactus/tactus.hpp>
#include <tactus_rclcpp/init.hpp>

#include "support.hpp"

namespace {

class Mixed : public testing::Test {
protected:
  struct Started {
    Started() {
      const char* arguments[] = {"program", "--ros-args", "-r", "__ns:=/robot"};
      tactus_rclcpp::init(std::size(arguments), arguments);
    }
    ~Started() { rclcpp::shutdown(); }
  };

  Mixed() {
    executor.add_node(native);
    executor.add_node(stock);
  }

  Started started;
  std::shared_ptr<tactus::Node> native = std::make_shared<tactus::Node>("native");
  rclcpp::Node::SharedPtr stock =
      std::make_shared<rclcpp::Node>("stock", rclcpp::NodeOptions().use_intra_process_comms(true));
  tactus_rclcpp::SingleThreadedExecutor executor;
};

TEST_F(Mixed, HearEachOtherOnceInTheOrderOfOneSchedule) {
  std::vector<std::string> calls;
  const auto note = [&](const std::string& who) {
    return [&calls, who](const Int& it) { calls.push_back(who + std::to_string(it.data)); };
  };
  const auto native_in = native->create_subscription<Int>("n", 10, note("native "));
  const auto stock_in = stock->create_subscription<Int>("n", 10, note("stock "));
  const auto native_out = native->create_publisher<Int>("n", 10);
  const auto stock_out = stock->create_publisher<Int>("n", 10);
  ASSERT_TRUE(eventually([&] {
    return native_out->get_subscription_count() == 2 && stock_out->get_subscription_count() == 2;
  }));

  for (const std::string first : {"native", "stock"}) {
    tactus::Schedule schedule;
    schedule.pools["default"].order = tactus::orders::priority;
    schedule.callbacks.push_back(
        {.selector = tactus::Selector::all_of("/robot/" + first), .priority = 9});
    executor.set_schedule(schedule);
    native_out->publish(number(1));
    stock_out->publish(number(2));
    executor.spin_all();
    ASSERT_THAT(calls, testing::UnorderedElementsAre("native 1", "native 2", "stock 1", "stock 2"));
    EXPECT_TRUE(calls[0].starts_with(first) && calls[1].starts_with(first)) << first;
    calls.clear();
  }
}

TEST_F(Mixed, CallEachOther) {
  const auto native_server = native->create_service<Trigger>(
      "a", [](const Trigger::Request&, Trigger::Response& it) { it.message = "native"; });
  const auto stock_server = stock->create_service<Trigger>(
      "b",
      [](Trigger::Request::SharedPtr, Trigger::Response::SharedPtr it) { it->message = "stock"; });
  const auto stock_client = stock->create_client<Trigger>("a");
  const auto native_client = native->create_client<Trigger>("b");
  ASSERT_TRUE(stock_client->wait_for_service(patience) &&
              native_client->wait_for_service(patience));

  auto from_native = stock_client->async_send_request(std::make_shared<Trigger::Request>());
  const auto from_stock = native_client->async_send_request(Trigger::Request());
  using enum rclcpp::FutureReturnCode;
  ASSERT_EQ(executor.spin_until_future_complete(from_native, patience), SUCCESS);
  ASSERT_EQ(executor.spin_until_future_complete(from_stock, patience), SUCCESS);
  EXPECT_EQ(from_native.get()->message, "native");
  EXPECT_EQ(from_stock.get()->message, "stock");
}

class MixedShutdown : public Mixed, public testing::WithParamInterface<int> {};

TEST_P(MixedShutdown, EndsEverySpin) {
  const auto out = native->create_publisher<Int>("n", tactus::QoS(1).transient_local());
  std::jthread native_spin([] { tactus::SingleThreadedExecutor().spin(); });
  const std::function<void()> ways[] = {tactus::shutdown, [] { rclcpp::shutdown(); },
                                        [] { std::raise(SIGINT); }};
  const auto timer = native->create_one_shot_timer(0s, ways[GetParam()]);
  executor.spin();
  native_spin.join();
  EXPECT_FALSE(tactus::ok());
  EXPECT_FALSE(rclcpp::ok());
  EXPECT_NO_THROW(out->publish(number(1)));
}

std::string shutdown_name(const testing::TestParamInfo<int>& way) {
  return std::array{"ByTactus", "ByRclcpp", "BySignal"}[way.param];
}

INSTANTIATE_TEST_SUITE_P(, MixedShutdown, testing::Range(0, 3), shutdown_name);

}  // namespace
