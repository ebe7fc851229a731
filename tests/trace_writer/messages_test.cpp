#include "trace_writer/messages.hpp"

#include <set>
#include <thread>

#include "support/robot.hpp"
#include "trace_writer/message_ring.hpp"

namespace tactus::test {
namespace {

using detail::MessageRecord;
using detail::MessageRing;
using testing::HasSubstr;
using TracedMessages = Timing;

void call_once(const std::function<void()>& callback) {
  const auto node = std::make_shared<Node>("node");
  const auto in = node->create_subscription<int>("in", 1, [&](const int&) { callback(); });
  node->create_publisher<int>("in", 1)->publish(0);
  spin_some(node);
}

TEST_F(TracedMessages, AreRecordedOnlyInATracedCall) {
  std::vector<bool> traced;
  const auto publish = [&](std::int64_t time) {
    traced.push_back(detail::is_call_traced());
    detail::trace_taken({0xAB, 1}, time);
    detail::trace_published({2}, time + 1, time + 2);
  };
  call_once([&] { publish(10); });
  start_trace(file);
  publish(20);
  call_once([&] { publish(30); });
  stop_trace();
  EXPECT_EQ(traced, (std::vector{false, false, true}));
  const std::string text = text_of(file);
  EXPECT_THAT(text,
              HasSubstr(R"("publisher":"ab010000000000000000000000000000","source_ns":30}})"));
  EXPECT_THAT(text, HasSubstr(R"("from_ns":31,"to_ns":32}})"));
  EXPECT_THAT(text, testing::Not(testing::ContainsRegex(R"("source_ns":[12]0)")));
}

TEST_F(TracedMessages, DoNotPassFromOneTraceToTheNext) {
  start_trace(file);
  call_once([&] {
    stop_trace();
    detail::trace_taken({1}, 5);
  });
  start_trace(file);
  stop_trace();
  EXPECT_THAT(text_of(file), testing::Not(HasSubstr("tactus_taken")));
}

TEST(MessageRing, DeliversOrCountsEachRecordOfSeveralThreads) {
  constexpr std::int64_t each = 3 * MessageRing::capacity;
  const auto ring = std::make_unique<MessageRing>();
  const auto push = [&](std::int64_t first) {
    for (auto i = first; i < first + each; ++i) ring->push({.from_ns = i, .to_ns = -i});
  };
  push(0);
  std::uint64_t dropped = ring->take_dropped();
  EXPECT_EQ(dropped, each - MessageRing::capacity);

  const std::jthread one(push, each);
  const std::jthread other(push, 2 * each);
  std::set<std::int64_t> seen;
  while (seen.size() + dropped < 3 * each && !HasFailure()) {
    ring->drain([&](const MessageRecord& record) {
      EXPECT_TRUE(record.to_ns == -record.from_ns && seen.insert(record.from_ns).second);
    });
    dropped += ring->take_dropped();
  }
  EXPECT_EQ(seen.size() + dropped, 3 * each);
}

}  // namespace
}  // namespace tactus::test
