#include <random>

#include "native/support.hpp"

namespace tactus::test {
namespace {

struct Let : InVirtualTime {
  /// It sends its call's number, and takes `work[number]` or else 1 ms.
  std::shared_ptr<FunctionTask> counter(std::vector<Duration> work = {}) {
    auto task = std::make_shared<FunctionTask>(
        *node, nullptr, node->create_callback_group(CallbackGroupType::MutuallyExclusive));
    task->work = [out = task->writes(node->create_publisher<int>("n", 1)), work,
                  number = 0U]() mutable {
      out.publish(static_cast<int>(number));
      consume(number < work.size() ? work[number] : 1ms);
      ++number;
    };
    return task;
  }
  std::string arrivals_within(Duration duration) {
    std::string log;
    auto in = node->create_subscription<int>("n", 9, [&](int n) {
      log += std::to_string(n) + "@" + std::to_string(milliseconds()) + " ";
    });
    two.add_node(node);
    two.spin_for(duration);
    return log;
  }

  MultiThreadedExecutor two{2};
  LogicalTime timing{10ms};
};

TEST_F(Let, OutputsLeaveAtTheEndOfThePeriod) {
  two.add(counter({1ms, 9ms, 10ms}), timing);
  EXPECT_EQ(arrivals_within(35ms), "0@10 1@20 2@30 ");
}

TEST_F(Let, OutputsLeaveAtAStatedDeadline) {
  timing.deadline = 4ms;
  two.add(counter(), timing);
  EXPECT_EQ(arrivals_within(25ms), "0@4 1@14 2@24 ");
  timing.deadline = 11ms;
  EXPECT_THROW(two.add(counter(), timing), std::invalid_argument);
}

TEST_F(Let, InputsAloneCanBeLatched) {
  timing.hold_outputs = false;
  two.add(counter(), timing);
  EXPECT_EQ(arrivals_within(25ms), "0@0 1@10 2@20 ");
}

TEST_F(Let, AReadSeesTheWriteOfItsInstantAndNothingLater) {
  auto in = node->create_polling_subscription<int>("n", 9);
  auto direct = node->create_publisher<int>("n", 1);
  std::vector<std::vector<int>> seen;
  auto reader = std::make_shared<FunctionTask>(*node, [&] {
    direct->publish(-1);
    seen.push_back(values(in->take()));
  });
  reader->reads(in);
  two.add(reader, LogicalTime(20ms));
  two.add(counter(), timing);
  two.spin_for(45ms);
  EXPECT_THAT(seen, ElementsAre(IsEmpty(), ElementsAre(-1, 0, 1), ElementsAre(-1, 2, 3)));
}

TEST_F(Let, WaitingOutAnOverrunKeepsEveryOutput) {
  auto task = counter({1ms, 23ms});
  two.add(task, timing);
  EXPECT_EQ(arrivals_within(55ms), "0@10 1@33 2@34 3@40 4@50 ");
  EXPECT_THAT(task->overruns, ElementsAre(13ms, 4ms));
}

TEST_F(Let, DroppingAnOverrunKeepsTheTime) {
  auto task = counter({1ms, 23ms});
  timing.overrun = Overrun::drop;
  two.add(task, timing);
  EXPECT_EQ(arrivals_within(65ms), "0@10 2@50 3@60 ");
  EXPECT_THAT(task->overruns, ElementsAre(13ms));
}

TEST_F(Let, APauseIsNotCaughtUpAndANewcomerJoinsTheGrid) {
  two.add(counter(), timing);
  two.spin_for(5ms);
  time.advance(2s);
  two.spin_for(3ms);
  std::vector<long> starts;
  two.add(std::make_shared<FunctionTask>(*node, [&] { starts.push_back(milliseconds()); }),
          LogicalTime(20ms));
  EXPECT_EQ(arrivals_within(20ms), "1@2015 2@2025 ");
  EXPECT_THAT(starts, ElementsAre(2015));
}

/// Real threads, and work that is random and often overruns.
std::vector<std::uint64_t> outputs_of_chain(std::size_t threads) {
  using Value = std::uint64_t;
  constexpr std::size_t wanted = 40;
  Node node("chain");
  MultiThreadedExecutor executor(threads);
  std::vector<Value> outputs;
  const std::array periods{1ms, 3ms, 2ms, 4ms};
  for (std::size_t stage = 0; stage < periods.size(); ++stage) {
    // The last feeds back into the first.
    auto in = node.create_polling_subscription<Value>("s" + std::to_string(stage), 8);
    auto task = std::make_shared<FunctionTask>(
        node, nullptr, node.create_callback_group(CallbackGroupType::Reentrant));
    task->reads(in);
    task->work = [&, in, stage, state = Value{stage}, random = std::mt19937(threads * 10 + stage),
                  out = task->writes(node.create_publisher<Value>(
                      "s" + std::to_string((stage + 1) % 4), 1))]() mutable {
      consume(random() % 10 == 0 ? 1500us : 1us * static_cast<int>(random() % 200));
      state += 1;
      for (const Value value : in->take()) state = state * 1'000'003 + value;
      out.publish(state);
      if (stage != 3 || outputs.size() == wanted) return;
      outputs.push_back(state);
      if (outputs.size() == wanted) executor.cancel();
    };
    executor.add(task, LogicalTime(periods[stage]));
  }
  executor.spin();
  return outputs;
}

TEST(LetOnThreads, AChainGivesTheSameOutputsOnOneTwoAndFourThreads) {
  init();
  const auto expected = outputs_of_chain(1);
  ASSERT_EQ(expected.size(), 40U);
  EXPECT_GT(expected.back(), 1'000'000U);  // So data has come along the chain.
  EXPECT_EQ(outputs_of_chain(2), expected);
  EXPECT_EQ(outputs_of_chain(4), expected);
}

}  // namespace
}  // namespace tactus::test
