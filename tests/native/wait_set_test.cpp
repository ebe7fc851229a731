#include "native/support.hpp"

namespace tactus::test {
namespace {

using WaitSets = WithNode;
using TimedWaitSets = InVirtualTime;

TEST_F(WaitSets, RunsEachKindOfEntityThatNoExecutorRunsMeanwhile) {
  std::vector<std::string> ran;
  auto in = node->create_subscription<int>("n", 5, [&](int) { ran.emplace_back("message"); });
  auto service = node->create_service<Add>("add", add);
  auto client = node->create_client<Add>("add");
  executor.add_node(node);
  WaitSet set;
  set.add(client);
  set.add(service);
  set.add(in);
  EXPECT_THROW(set.add(in), std::runtime_error);
  auto out = node->create_publisher<int>("n", 1);
  out->publish(1);
  client->async_send_request({}, [&](auto) { ran.emplace_back("reply"); });
  executor.spin_all();
  EXPECT_THAT(ran, IsEmpty());

  ASSERT_EQ(set.wait(), WaitResult::ready);
  EXPECT_FALSE(set.is_ready(client));
  set.run_ready();
  ASSERT_EQ(set.wait(), WaitResult::ready);
  EXPECT_TRUE(set.run(client));
  EXPECT_FALSE(set.run(client));
  EXPECT_EQ(set.wait(1ms), WaitResult::timeout);
  EXPECT_THAT(ran, ElementsAre("message", "reply"));

  out->publish(2);
  set.remove(in);
  executor.spin_all();
  EXPECT_EQ(ran.size(), 3U);
  EXPECT_THROW(set.remove(in), std::invalid_argument);
}

TEST_F(WaitSets, AnotherThreadWakesItByMessageGuardOrShutdown) {
  auto in = node->create_polling_subscription<int>("n", 5);
  auto guard = node->create_guard_condition();
  WaitSet set;
  set.add(in);
  set.add(guard);
  const auto wait_while = [&](auto action) {
    const std::jthread other(action);
    return set.wait();
  };
  ASSERT_EQ(wait_while([&] { node->create_publisher<int>("n", 1)->publish(1); }),
            WaitResult::ready);
  EXPECT_TRUE(set.is_ready(in));
  EXPECT_THAT(values(in->read()), ElementsAre(1));
  ASSERT_EQ(wait_while([&] { guard->trigger(); }), WaitResult::ready);
  EXPECT_TRUE(set.is_ready(guard));
  EXPECT_FALSE(set.is_ready(in));
  EXPECT_EQ(wait_while([] { shutdown(); }), WaitResult::shutdown);
}

TEST_F(TimedWaitSets, ReportsEachExpiryOnceAndNoneAfterACancel) {
  auto timer = node->create_wall_timer(10ms);
  WaitSet set;
  set.add(timer);
  EXPECT_EQ(set.wait(4ms), WaitResult::timeout);
  for (const long due : {10, 20}) {
    EXPECT_EQ(set.wait(), WaitResult::ready);
    EXPECT_EQ(milliseconds(), due);
  }
  time.advance(15ms);
  timer->cancel();
  EXPECT_EQ(set.wait(1s), WaitResult::timeout);
}

}  // namespace
}  // namespace tactus::test
