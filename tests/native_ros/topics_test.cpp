#include <dlfcn.h>

#include <optional>

#include "native_ros/support.hpp"
#include "support/middleware.hpp"

namespace {
std::atomic<int> serialised{0};
}

// Counts on the way to the real one.
extern "C" rcl_ret_t rcl_publish(const rcl_publisher_t* publisher, const void* ros_message,
                                 rmw_publisher_allocation_t* allocation) {
  static const auto real =
      reinterpret_cast<decltype(&rcl_publish)>(dlsym(RTLD_NEXT, "rcl_publish"));
  ++serialised;
  return real(publisher, ros_message, allocation);
}

namespace {

class Topics : public OnGraph {
protected:
  Topics() { serialised = 0; }

  auto record(const QoS& qos) {
    return node->create_subscription<Int>("n", qos,
                                          [this](const Int& it) { heard.push_back(it.data); });
  }
  /// Runs until so many have been heard, and then until nothing is left.
  Numbers hear(std::size_t count) {
    executor.spin_until([&] { return heard.size() >= count; }, patience);
    executor.spin_all();
    return std::exchange(heard, {});
  }
  auto listen_to(const tactus::Publisher<Int>& out) {
    const std::size_t before = out.get_subscription_count();
    auto taken = stranger.emplace().subscription("n");
    EXPECT_TRUE(eventually([&] { return out.get_subscription_count() == before + 1; }));
    return taken;
  }
  auto talk_to(const tactus::Subscription<Int>& in) {
    const std::size_t before = in.get_publisher_count();
    auto send = (stranger ? *stranger : stranger.emplace()).publisher("n");
    EXPECT_TRUE(eventually([&] { return in.get_publisher_count() == before + 1; }));
    return send;
  }

  std::optional<Stranger> stranger;
  Numbers heard;
};

TEST_F(Topics, SerialisesOnlyWhileSomeoneElseIsSubscribed) {
  const auto in = record(10);
  const auto out = node->create_publisher<Int>("n", 10);
  out->publish(number(1));
  EXPECT_EQ(serialised, 0);

  const auto taken = listen_to(*out);
  out->publish(number(2));
  out->publish(std::make_unique<Int>(number(3)));
  EXPECT_EQ(serialised, 2);
  EXPECT_TRUE(eventually([&] { return taken() == Numbers{2, 3}; }));

  stranger.reset();
  ASSERT_TRUE(eventually([&] { return out->get_subscription_count() == 1; }));
  out->publish(number(4));
  EXPECT_EQ(serialised, 2);
  EXPECT_EQ(hear(4), from_to(1, 4));
}

TEST_F(Topics, PassesThePointerEvenThen) {
  std::vector<const Int*> seen;
  const auto in =
      node->create_subscription<Int>("n", 10, [&](const Int& it) { seen.push_back(&it); });
  const auto out = node->create_publisher<Int>("n", 10);
  listen_to(*out);
  const auto message = std::make_shared<const Int>();
  out->publish(message);
  executor.spin_all();
  EXPECT_THAT(seen, testing::ElementsAre(message.get()));
}

TEST_F(Topics, ANativeSubscriptionThatDdsDoesNotMatchHidesNoStranger) {
  const auto in = record(QoS(10).transient_local());
  const auto out = node->create_publisher<Int>("n", 10);
  const auto taken = listen_to(*out);
  out->publish(number(1));
  EXPECT_TRUE(eventually([&] { return taken() == Numbers{1}; }));
  EXPECT_EQ(hear(1), Numbers{1});
}

TEST_F(Topics, DropsOwnCopiesAlsoOfAPublisherThatIsGone) {
  const auto in = record(10);
  auto out = node->create_publisher<Int>("n", 10);
  listen_to(*out);
  const auto send = talk_to(*in);
  out->publish(number(1));
  send(2);
  out->publish(number(3));
  out = nullptr;
  send(4);
  EXPECT_THAT(hear(4), testing::UnorderedElementsAreArray(from_to(1, 4)));
}

TEST_F(Topics, ALateTransientLocalSubscriptionGetsEachOnce) {
  const auto out = node->create_publisher<Int>("n", QoS(3).transient_local());
  for (const int each : from_to(1, 5)) out->publish(number(each));
  EXPECT_EQ(serialised, 5);
  const auto in = record(QoS(10).transient_local());
  EXPECT_EQ(hear(3), from_to(3, 5));
}

TEST_F(Topics, KeepsTheLastOfTheDepthAndCountsTheRest) {
  const auto in = record(3);
  const auto send = talk_to(*in);
  for (const int each : from_to(1, 10)) send(each);
  EXPECT_TRUE(eventually([&] { return in->overwritten() == 7; }));
  EXPECT_EQ(hear(3), from_to(8, 10));
}

TEST_F(Topics, MessagesOfBothOriginsShareTheDepthAndNoneIsStranded) {
  if (tactus::test::is_zenoh()) GTEST_SKIP() << "this middleware delivers after the publish call";
  const auto in = record(3);
  const auto send = talk_to(*in);
  const auto out = node->create_publisher<Int>("n", 10);
  for (const int each : from_to(1, 3)) out->publish(number(each));
  for (const int each : from_to(4, 5)) send(each);
  EXPECT_EQ(hear(3), from_to(3, 5));
  send(6);
  EXPECT_EQ(hear(1), Numbers{6});
}

TEST_F(Topics, KeepAllLosesNothingBeyondItsCap) {
  const auto in = record(QoS::keep_all(4));
  const auto send = talk_to(*in);
  const auto out = node->create_publisher<Int>("n", 10);
  for (const int each : from_to(1, 4)) out->publish(number(each));
  for (const int each : from_to(5, 50)) send(each);
  EXPECT_THAT(hear(50), testing::UnorderedElementsAreArray(from_to(1, 50)));
}

TEST_F(Topics, ABacklogWaitsForTheNextExecutor) {
  const auto in = record(10);
  const auto send = talk_to(*in);
  send(1);
  executor.remove_node(node);
  send(2);
  executor.add_node(node);
  EXPECT_EQ(hear(2), from_to(1, 2));
}

TEST_F(Topics, AReentrantGroupGetsEachOnceFromBothOrigins) {
  constexpr int each_origin = 400;
  std::vector<std::atomic<int>> times(2 * each_origin);
  std::atomic<int> total{0};
  const auto group = node->create_callback_group(tactus::CallbackGroupType::Reentrant, false);
  const auto count = [&](const Int& it) { ++times[it.data], ++total; };
  const auto in = node->create_subscription<Int>("n", 1000, count, group);
  const auto out = node->create_publisher<Int>("n", 10);
  listen_to(*out);
  const auto send = talk_to(*in);
  const std::jthread outside([&] { std::ranges::for_each(from_to(0, each_origin - 1), send); });
  const std::jthread inside([&] {
    for (const int each : from_to(each_origin, 2 * each_origin - 1)) out->publish(number(each));
  });
  tactus::MultiThreadedExecutor workers(3);
  workers.add_callback_group(group);
  EXPECT_TRUE(workers.spin_until([&] { return total >= 2 * each_origin; }, patience));
  EXPECT_EQ(std::count(times.begin(), times.end(), 1), 2 * each_origin);
}

TEST_F(Topics, APollingSubscriptionReadsTakesAndWakesAWaitSet) {
  const auto in = node->create_polling_subscription<Int>("n", 2);
  const auto send = stranger.emplace().publisher("n");
  tactus::WaitSet set;
  set.add(in);
  ASSERT_TRUE(eventually([&] { return send(0), set.wait(10ms) == tactus::WaitResult::ready; }));
  for (const int each : from_to(1, 3)) send(each);
  ASSERT_TRUE(eventually([&] { return in->read().back().data == 3; }));
  EXPECT_EQ(in->take().front().data, 2);
  EXPECT_TRUE(in->read().empty());
}

TEST_F(Topics, PlainTypesStayInTheProcess) {
  const auto in = node->create_subscription<int>("n", 1, [&](int it) { heard.push_back(it); });
  node->create_publisher<int>("n", QoS(1).transient_local())->publish(7);
  EXPECT_EQ(hear(1), Numbers{7});
  EXPECT_EQ(serialised, 0);
}

}  // namespace

namespace absent_msgs::msg {
template <class Allocator>
struct Ghost_ {};
}  // namespace absent_msgs::msg

TEST_F(OnGraph, NamesMissingTypeSupport) {
  using Ghost = absent_msgs::msg::Ghost_<std::allocator<void>>;
  EXPECT_THAT([&] { return node->create_publisher<Ghost>("n", 1); },
              ThrowsMessage<std::runtime_error>(HasSubstr("of absent_msgs::msg::Ghost")));
}
