#include "workload/callback_set.hpp"

#include <gtest/gtest.h>

#include "config_file/document.hpp"
#include "workload/load.hpp"

namespace tactus::workload {
namespace {

using namespace std::literals;
using Message = std::vector<std::uint8_t>;

// Plays a cast by hand: the test says which callback is called when, and with which message.
struct Play : Timebase {
  explicit Play(const std::string& text, const CallbackSetOptions& options = {})
      : system(read_system(detail::parse_document(text, "f"))) {
    callback_set.emplace(system, *this, options);
    callback_set->begin(TimePoint(), 1s);
  }
  [[nodiscard]] TimePoint now() const override { return time; }
  [[nodiscard]] Duration epoch() const override { return 1h; }
  void spend(const Work& work) override { time += work.nominal(); }

  /// Returns its first output, which is empty if it sent none.
  Message call(Duration at, std::size_t node, std::size_t callback, const Message& input = {}) {
    time = TimePoint(at);
    SyntheticCallback& synthetic = callback_set->nodes.at(node).callbacks.at(callback);
    Call call(synthetic);
    if (!input.empty()) call.receive(0, input);
    if (!call.work()) return {};
    Message output(synthetic.outputs.empty() ? 0 : synthetic.size_of(0));
    if (!output.empty()) call.write(0, output);
    call.finish();
    return output;
  }

  System system;
  std::optional<CallbackSet> callback_set;
  TimePoint time;
};

constexpr const char* pair_of_nodes = R"(
nodes:
  - {name: a, copies: 2, callbacks: [{timer: 10ms, work: 1ms, publish: t}]}
  - {name: b, callbacks: [{topic: t, work: 2ms}]}
chains:
  whole: {path: [{node: a_*}, {node: b}], deadline: 5ms}
  starts: {path: [{node: a_*}, {node: b}], from: start, to: start})";

TEST(CallbackSet, LatenessIsJudgedByThePeriod) {
  Play run_call(pair_of_nodes);
  Duration due{};
  for (const Duration wait : {2000us, 2001us, 10'000us, 10'001us}) {
    due += 10ms;
    run_call.call(due + 1ms + wait, 2, 0, run_call.call(due, 0, 0));
  }
  const Results results = run_call.callback_set->results();
  EXPECT_EQ(results.traffic.received, 4U);
  EXPECT_EQ(results.traffic.late, 2U);
  EXPECT_EQ(results.traffic.too_late, 1U);
  EXPECT_EQ(results.inputs.at(0).latency.max(), 10ms);
}

TEST(CallbackSet, LossesAreCountedForEachSenderInAnyOrder) {
  Play run_call(pair_of_nodes);
  std::vector<Message> sent;
  for (int i = 1; i <= 5; ++i) sent.push_back(run_call.call(i * 10ms, 0, 0));
  const Message other = run_call.call(50ms, 1, 0);
  for (const Message& message : {sent[3], other, sent[1]}) run_call.call(60ms, 2, 0, message);
  EXPECT_EQ(run_call.callback_set->results().traffic.lost,
            2U);  // 0 and 2. Number 4 may still come.
}

TEST(CallbackSet, ChainsAreMeasuredAcrossProcessesAndARestart) {
  Play receiver(pair_of_nodes, {.nodes = {"b"}});
  for (const Duration start : {13ms, 15ms}) {
    Play sender(pair_of_nodes, {.nodes = {"a_2"}});
    const Message message = sender.call(start, 0, 0);
    EXPECT_EQ(header_of(message).sender, 1U);
    receiver.call(start + 4ms, 0, 0, message);
  }
  const Results results = receiver.callback_set->results();
  EXPECT_EQ(results.traffic.lost, 0U);
  EXPECT_EQ(results.chains.at(0).latency.min(), 9ms);  // From 10 ms, when the timer was due.
  EXPECT_EQ(results.chains.at(0).deadline_misses, 2U);
  EXPECT_EQ(results.chains.at(1).latency.max(), 4ms);
  EXPECT_THROW(Play(pair_of_nodes, {.nodes = {"c"}}), std::invalid_argument);
}

TEST(CallbackSet, TimersReportJitterAndStopAtTheEnd) {
  Play run_call(pair_of_nodes);
  for (const Duration at : {10ms, 21ms, 30ms, 40ms}) run_call.call(at, 0, 0);
  const Spread interval = run_call.callback_set->results().timers.at(0).interval;
  EXPECT_EQ(interval.mean(), 10ms);
  EXPECT_EQ(interval.deviation(), 1ms);
  EXPECT_FALSE(run_call.call(995ms, 0, 0).empty());
  EXPECT_FALSE(run_call.call(1001ms, 0, 0).empty());
  EXPECT_TRUE(run_call.call(1010ms, 0, 0).empty());
}

constexpr const char* joining = R"(
nodes:
  - {name: front, callbacks: [{timer: 10ms, publish: f}]}
  - {name: rear, callbacks: [{timer: 25ms, publish: r}]}
  - name: fuse
    callbacks: [{topic: f, join: j, publish: o}, {topic: r, join: j, work: 1ms, publish: o}]
  - {name: plan, callbacks: [{topic: o}, {timer: 40ms, reads: o, work: 3ms}]}
chains:
  both: {path: [[{node: front}, {node: rear}], {node: fuse}]}
  front_only: {path: [{node: front}, {node: fuse, topic: f}, {node: plan, timer: 40ms}]}
  whole_nodes: {path: [{node: rear}, {node: fuse}, {node: plan}]})";

TEST(CallbackSet, JoinsAndReadsHandPassesOn) {
  Play run_call(joining);
  EXPECT_TRUE(run_call.call(10ms, 2, 0, run_call.call(10ms, 0, 0)).empty());
  EXPECT_TRUE(run_call.call(20ms, 2, 0, run_call.call(20ms, 0, 0)).empty());
  run_call.call(27ms, 3, 0, run_call.call(25ms, 2, 1, run_call.call(25ms, 1, 0)));
  run_call.call(40ms, 3, 1);
  run_call.call(80ms, 3, 1);  // The stored message is used up.
  EXPECT_TRUE(run_call.call(90ms, 2, 1, run_call.call(90ms, 1, 0)).empty());

  const auto expect = [&](std::size_t chain, Duration latency, std::uint64_t drops) {
    const ChainResult result = run_call.callback_set->results().chains.at(chain);
    EXPECT_EQ(std::tuple(result.latency.count(), result.p99, result.drops),
              std::tuple(1U, latency, drops))
        << result.name;
  };
  expect(0, 1ms, 1);
  expect(1, 23ms, 1);
  expect(2, 18ms, 0);
}

TEST(CallbackSet, ForeignBytesDoNoHarm) {
  Play run_call(pair_of_nodes);
  for (const std::size_t size : {1, 32, 100}) run_call.call(1ms, 2, 0, Message(size, 0x7F));
  EXPECT_EQ(run_call.callback_set->results().traffic.received, 3U);
  EXPECT_EQ(run_call.callback_set->results().chains.at(0).latency.count(), 0U);
}

TEST(Spread, SumsAreAsIfAllWereAddedToOne) {
  Spread low;
  Spread high;
  for (const Duration sample : {1ms, 2ms}) low.add(sample);
  for (const Duration sample : {9ms, 4ms}) high.add(sample);
  low += high;
  EXPECT_EQ(low.mean(), 4ms);
  EXPECT_EQ(low.max(), 9ms);
  EXPECT_EQ(low.deviation(), 3'559'026ns);
}

}  // namespace
}  // namespace tactus::workload
