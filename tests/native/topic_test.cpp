#include "native/support.hpp"

namespace tactus::test {
namespace {

using Topics = WithNode;

TEST_F(Topics, KeepLastOverwritesTheOldestAndCountsIt) {
  std::vector<int> got;
  auto in = node->create_subscription<int>("n", 3, [&](int n) { got.push_back(n); });
  auto out = node->create_publisher<int>("n", 1);
  for (int n = 1; n <= 5; ++n) out->publish(n);
  spin_all(node);
  EXPECT_THAT(got, ElementsAre(3, 4, 5));
  EXPECT_EQ(in->overwritten(), 2U);
  EXPECT_EQ(in->get_publisher_count(), 1U);
  EXPECT_EQ(out->get_subscription_count(), 1U);
}

TEST_F(Topics, KeepAllRefusesAtItsCapAndNobodyGetsTheMessage) {
  std::vector<int> got;
  auto other = node->create_polling_subscription<int>("n", 10);
  auto in = node->create_subscription<int>("n", QoS::keep_all(2), [&](int n) { got.push_back(n); });
  auto out = node->create_publisher<int>("n", 1);
  out->publish(1);
  out->publish(2);
  EXPECT_THAT([&] { out->publish(3); }, ThrowsMessage<QueueFull>(HasSubstr("'/n'")));
  spin_all(node);
  out->publish(4);
  spin_all(node);
  EXPECT_THAT(got, ElementsAre(1, 2, 4));
  EXPECT_THAT(values(other->take()), ElementsAre(1, 2, 4));
}

TEST_F(Topics, TransientLocalServesOnlyLateJoinersThatAskForIt) {
  auto out = node->create_publisher<std::string>("map", QoS(2).transient_local());
  for (const char* map : {"a", "b", "c"}) out->publish(map);
  auto asks = node->create_polling_subscription<std::string>("map", QoS(5).transient_local());
  auto does_not = node->create_polling_subscription<std::string>("map", 5);
  out->publish("d");
  EXPECT_THAT(values(asks->take()), ElementsAre("b", "c", "d"));
  EXPECT_THAT(values(does_not->take()), ElementsAre("d"));
}

TEST_F(Topics, ASecondTypeIsRefusedByName) {
  auto out = node->create_publisher<Add::Request>("n", 1);
  EXPECT_THAT([&] { std::ignore = node->create_subscription<double>("n", 1, [](double) {}); },
              ThrowsMessage<std::invalid_argument>(
                  AllOf(HasSubstr("'/n'"), HasSubstr("Add::Request"), HasSubstr("double"))));
  out.reset();
  EXPECT_NO_THROW(std::ignore = node->create_publisher<double>("n", 1));
}

TEST_F(Topics, BadArgumentsAreRefused) {
  EXPECT_THROW(QoS(0), std::invalid_argument);
  auto out = node->create_publisher<int>("n", 1);
  EXPECT_THROW(out->publish(std::unique_ptr<int>()), std::invalid_argument);
  EXPECT_THROW(std::ignore = node->create_subscription<int>("n", 1, std::function<void(int)>()),
               std::invalid_argument);
}

TEST_F(Topics, ALoanReachesEverySubscriberWithoutACopy) {
  struct alignas(128) Image {
    std::atomic<int> pixel;  // It can be neither copied nor moved.
  };
  std::vector<const Image*> seen;
  auto a = node->create_subscription<Image>("i", 1, [&](const Image& i) { seen.push_back(&i); });
  auto b = node->create_subscription<Image>(
      "i", 1, [&](const std::shared_ptr<const Image>& i) { seen.push_back(i.get()); });
  auto out = node->create_publisher<Image>("i", 1);
  auto loan = out->loan();
  const Image* sent = loan.get();
  EXPECT_EQ(loan->pixel, 0);
  out->publish(std::move(loan));
  spin_all(node);
  EXPECT_THAT(seen, ElementsAre(sent, sent));
  EXPECT_EQ(reinterpret_cast<std::uintptr_t>(sent) % 128, 0U);
}

TEST_F(Topics, AUniquePointerIsCopiedOnlyWhileItIsShared) {
  std::vector<std::unique_ptr<std::string>> got;
  const auto keep = [&](std::unique_ptr<std::string> text) { got.push_back(std::move(text)); };
  auto a = node->create_subscription<std::string>("t", 1, keep);
  auto b = node->create_subscription<std::string>("t", 1, keep);
  auto text = std::make_unique<std::string>("hello");
  const std::string* sent = text.get();
  node->create_publisher<std::string>("t", 1)->publish(std::move(text));
  spin_all(node);
  ASSERT_EQ(got.size(), 2U);
  EXPECT_NE(got[0].get(), sent);
  EXPECT_EQ(*got[0], "hello");
  EXPECT_EQ(got[1].get(), sent);
}

TEST_F(Topics, AMoveOnlyMessageGoesToOneOwnerAndIsRefusedToTwo) {
  using Handle = std::unique_ptr<int>;
  int got = 0;
  const auto own = [&](std::unique_ptr<Handle> handle) { got = **handle; };
  auto a = node->create_subscription<Handle>("h", 1, own);
  auto out = node->create_publisher<Handle>("h", 1);
  out->publish(std::make_unique<int>(7));
  spin_all(node);
  EXPECT_EQ(got, 7);
  auto b = node->create_subscription<Handle>("h", 1, own);
  out->publish(std::make_unique<int>(8));
  EXPECT_THAT([&] { spin_all(node); },
              ThrowsMessage<std::logic_error>(HasSubstr("cannot be copied")));
}

TEST_F(Topics, AKeptMessageOutlivesItsTopicAndIsNeverReused) {
  std::vector<std::shared_ptr<const std::string>> kept;
  {
    auto in = node->create_subscription<std::string>(
        "t", 1, [&](std::shared_ptr<const std::string> text) { kept.push_back(std::move(text)); });
    auto out = node->create_publisher<std::string>("t", 1);
    executor.add_node(node);
    for (int n = 0; n < 100; ++n) {
      out->publish(std::to_string(n));
      executor.spin_all();
    }
  }
  ASSERT_EQ(kept.size(), 100U);
  for (int n = 0; n < 100; ++n) EXPECT_EQ(*kept[n], std::to_string(n));
}

TEST_F(Topics, AnOverwrittenMessageMayPublishAsItIsDestroyed) {
  struct Farewell {
    std::shared_ptr<void> on_end;
  };
  auto in = node->create_polling_subscription<Farewell>("f", 1);
  auto out = node->create_publisher<Farewell>("f", 1);
  int ended = 0;
  out->publish(Farewell{{nullptr, [&](void*) {
                           ++ended;
                           out->publish(Farewell{});
                         }}});
  out->publish(Farewell{});
  EXPECT_EQ(ended, 1);
}

TEST_F(Topics, ReadLeavesWhatTakeRemovesAndBothHoldTheirMessages) {
  auto in = node->create_polling_subscription<int>("n", 2);
  auto out = node->create_publisher<int>("n", 1);
  out->publish(1);
  const auto held = in->read();
  for (int n = 2; n <= 9; ++n) out->publish(n);
  EXPECT_THAT(values(held), ElementsAre(1));
  EXPECT_THAT(values(in->read()), ElementsAre(8, 9));
  EXPECT_THAT(values(in->take()), ElementsAre(8, 9));
  EXPECT_THROW(std::ignore = in->read().back(), std::out_of_range);
  EXPECT_EQ(in->overwritten(), 6U);
}

}  // namespace
}  // namespace tactus::test
