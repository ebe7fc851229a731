#include "trace_writer/messages.hpp"

#include <csignal>
#include <set>
#include <thread>

#include "support/robot.hpp"
#include "trace_reader/directory.hpp"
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

// Each sender is a program of its own, so that it can be killed.
class TracedMessagesDeathTest : public Timing {
protected:
  TracedMessagesDeathTest() {
    GTEST_FLAG_SET(death_test_style, "threadsafe");
    if (std::getenv(variable) != nullptr) std::filesystem::remove(folder);
    setenv(variable, folder.c_str(), 0);
  }
  ~TracedMessagesDeathTest() override { unsetenv(variable); }

  static constexpr const char* variable = "TRACED_MESSAGES_FOLDER";
  static constexpr std::int64_t first_time = 1'800'000'000'000'000'001;
};

TEST_F(TracedMessagesDeathTest, LinkACallToOneOfAProcessThatWasKilled) {
  constexpr int messages = 1000;
  const auto run_until_killed = [](const std::string& name, bool publishes) {
    const std::string path = std::getenv(variable) + name;
    start_trace(path);
    if (publishes) {
      call_once([] {
        for (int i = 0; i < messages; ++i)
          detail::trace_published({7}, first_time + i, first_time + i);
      });
      eventually([&] {
        const recording::Recording trace = recording::load(path);
        return trace.published.size() == messages && !calls_by_callback(trace).at(0).empty();
      });
    }
    std::raise(SIGKILL);
  };
  EXPECT_EXIT(run_until_killed("/sender.json", true), testing::KilledBySignal(SIGKILL), "");
  EXPECT_EXIT(run_until_killed("/idle.json", false), testing::KilledBySignal(SIGKILL), "");
  start_trace(file);
  call_once([] { detail::trace_taken({7}, first_time + messages - 1); });
  call_once([] { detail::trace_taken({7}, first_time + messages); });
  stop_trace();

  const recording::Recording run = recording::load_directory(folder);
  ASSERT_EQ(run.processes.size(), 3U);
  EXPECT_EQ(run.processes.back().id, getpid());
  EXPECT_EQ(run.processes.back().name, "test-trace_writer");
  EXPECT_THAT(gaps(run), testing::Contains(testing::EndsWith("missing: idle.json, sender.json")));
  const std::vector<recording::CallIndex> calls = calls_by_callback(run).back();
  ASSERT_EQ(calls.size(), 2U);
  ASSERT_TRUE(run[calls[0]].sender);
  EXPECT_LT(run[run[calls[0]].sender].end, run[calls[0]].release);
  EXPECT_FALSE(run[calls[1]].sender);
}

TEST_F(TracedMessages, ThatDoNotFitAreCounted) {
  constexpr std::uint64_t messages = MessageRing::capacity + 5;
  const VirtualTime time;  // Nothing empties the ring during a call.
  start_trace(file);
  call_once([] {
    for (std::uint64_t i = 0; i < messages; ++i) detail::trace_published({1}, 1, 2);
  });
  stop_trace();
  EXPECT_THAT(gaps(recording::load(file)),
              testing::ElementsAre(HasSubstr("5 messages are missing")));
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
