// Schedules, statistics, tracepoints and the watchdog, on nodes that know nothing of them.

#include <gmock/gmock.h>

#include <filesystem>
#include <fstream>
#include <tactus/schedule_file.hpp>

#include "tactus_rclcpp/support.hpp"

namespace {
std::vector<std::pair<std::string, const void*>>* tracepoints = nullptr;
void trace(const char* name, const void* handle = nullptr) {
  if (tracepoints != nullptr) tracepoints->emplace_back(name, handle);
}
}  // namespace

// A program's definitions come before those of libtracetools, which would pass them to LTTng.
extern "C" {
void ros_trace_rclcpp_executor_wait_for_work(std::int64_t /*timeout*/) { trace("wait"); }
void ros_trace_rclcpp_executor_get_next_ready() { trace("choose"); }
void ros_trace_rclcpp_executor_execute(const void* handle) { trace("execute", handle); }
void ros_trace_callback_start(const void* /*callback*/, bool /*intra*/) { trace("start"); }
}

namespace {

using tactus_rclcpp::MultiThreadedExecutor;
using tactus_rclcpp::SingleThreadedExecutor;
using testing::HasSubstr;

/// Makes `text` the schedule of unchanged programs for the length of a scope.
class ScheduleFromOutside {
public:
  explicit ScheduleFromOutside(const std::string& text) {
    std::ofstream(path) << text;
    setenv("TACTUS_SCHEDULE", path.c_str(), 1);
  }
  ~ScheduleFromOutside() {
    unsetenv("TACTUS_SCHEDULE");
    std::filesystem::remove(path);
  }
  ScheduleFromOutside(const ScheduleFromOutside&) = delete;

  const std::string path = testing::TempDir() + "schedule-" + std::to_string(getpid()) + ".yaml";
};

class Insight : public BothWays {};
INSTANTIATE_TEST_SUITE_P(, Insight, testing::Bool(), way_name);

TEST_P(Insight, AScheduleFileOrdersCallbacksThatComeLater) {
  const ScheduleFromOutside schedule(
      "version: 1\n"
      "pools: {default: {order: priority}}\n"
      "callbacks:\n"
      "  - {node: /node, topic: /c, priority: 9}\n"
      "  - {node: /no*, topic: /b, priority: 5}\n");
  SingleThreadedExecutor executor;
  executor.add_node(node);
  const std::array subscriptions{record("a"), record("b"), record("c")};
  int value = 0;
  const std::array publishers{publisher_on("a"), publisher_on("b"), publisher_on("c")};
  for (const auto& publisher : publishers) publisher->publish(number(value++));
  executor.spin_all();
  EXPECT_EQ(heard, Numbers({2, 1, 0}));
}

TEST_P(Insight, AChainOvertakesOlderWorkAndIsMeasured) {
  const ScheduleFromOutside schedule(
      "pools: {default: {order: priority}}\n"
      "chains:\n"
      "  hot: {priority: 9, deadline: 1ms, path: [{node: node, topic: a}, {node: node, topic: "
      "b}]}");
  SingleThreadedExecutor executor;
  std::promise<std::string> late_chain;
  executor.on_deadline_miss([&](const auto& miss) { late_chain.set_value(miss.chain); });
  const std::array others{record("b"), record("cold")};
  const auto onward = publisher_on("b");
  const auto first = subscribe("a", 1, [&](const Int& message) {
    std::this_thread::sleep_for(2ms);
    onward->publish(message);
  });
  const std::array publishers{publisher_on("cold"), publisher_on("a")};
  executor.add_node(node);
  publishers[0]->publish(number(0));
  publishers[1]->publish(number(1));
  executor.spin_all();
  EXPECT_EQ(heard, Numbers({1, 0}));
  const tactus::ChainStatistics chain = executor.statistics().chains.at(0);
  EXPECT_EQ(chain.passes, 1U);
  EXPECT_GE(chain.latency.worst, 2ms);
  EXPECT_EQ(late_chain.get_future().get(), "hot");
}

TEST_P(Insight, TheEarliestDeadlineGoesFirst) {
  tactus::Schedule schedule;
  schedule.pools["default"].order = tactus::orders::edf;
  schedule.callbacks = {{.selector = tactus::Selector::topic("node", "a"), .deadline = 2h},
                        {.selector = tactus::Selector::topic("node", "b"), .deadline = 1h}};
  tactus_rclcpp::EventsExecutor executor;
  executor.set_schedule(schedule);
  const std::array subscriptions{record("none"), record("a"), record("b")};
  const std::array publishers{publisher_on("none"), publisher_on("a"), publisher_on("b")};
  executor.add_node(node);
  int value = 0;
  for (const auto& publisher : publishers) publisher->publish(number(value++));
  executor.spin_all();
  EXPECT_EQ(heard, Numbers({2, 1, 0}));
}

TEST_P(Insight, ATemplateListsEachCallbackAndLoads) {
  const ScheduleFromOutside file("version: 1");
  SingleThreadedExecutor executor;
  executor.add_node(node);
  const auto in = record("topic");
  const auto timer = node->create_wall_timer(2s, [] {});
  const auto service = serve("service");
  executor.spin_some();
  executor.write_schedule_template(file.path);
  std::vector<std::string> selectors;
  for (const tactus::Rule& rule : tactus::load_schedule(file.path).callbacks) {
    selectors.push_back(to_string(rule.selector));
  }
  EXPECT_THAT(selectors,
              testing::IsSupersetOf({"{node: /node, topic: /topic}", "{node: /node, timer: 2s}",
                                     "{node: /node, service: /service}"}));
}

TEST_P(Insight, AnAutowareFileGivesAGroupItsOwnThread) {
  const ScheduleFromOutside schedule(
      "callback_groups:\n"
      "  - id: /node@Subscription(/topic)@Timer(3000000000)\n"
      "    policy: SCHED_BATCH\n"
      "    priority: 19\n");
  const auto group = exclusive_group();
  std::atomic<int> policy = -1;
  const auto in = subscribe("topic", 1, [&](const Int&) { policy = sched_getscheduler(0); }, group);
  const auto timer = node->create_wall_timer(3s, [] {}, group);
  MultiThreadedExecutor executor;
  executor.add_node(node);
  publisher_on("topic")->publish(number(1));
  executor.spin_until([&] { return policy != -1; }, patience);
  EXPECT_EQ(policy, SCHED_BATCH);
}

TEST_P(Insight, ASubscriptionHasOneLineOfStatistics) {
  SingleThreadedExecutor executor;
  executor.enable_statistics();
  const auto in = record("topic", 2);
  const auto out = publisher_on("topic");
  executor.add_node(node);
  for (int value = 1; value <= 5; ++value) out->publish(number(value));
  executor.spin_all();
  EXPECT_EQ(heard, Numbers({4, 5}));
  auto lines = executor.statistics().callbacks;
  std::erase_if(lines, [](auto& line) { return to_string(line.callback) != "/node topic /topic"; });
  ASSERT_EQ(lines.size(), 1U);
  EXPECT_EQ(lines[0].calls, 2U);
  EXPECT_EQ(lines[0].overwritten, 3U);
}

TEST_F(Ros, TheExecutorsTracepointsFrameEachCallback) {
  const auto in = record("topic");
  const auto timer = node->create_wall_timer(0s, [](rclcpp::TimerBase& self) { self.cancel(); });
  publisher_on("topic")->publish(number(1));
  SingleThreadedExecutor executor;
  executor.add_node(node);
  std::vector<std::pair<std::string, const void*>> seen;
  tracepoints = &seen;
  executor.spin_for(100ms);
  tracepoints = nullptr;
  const auto plain = [](const char* name) { return std::pair<std::string, const void*>(name, {}); };
  const auto frames = [&](const void* handle) {
    const decltype(seen) frame{plain("choose"), {"execute", handle}, plain("start")};
    return !std::ranges::search(seen, frame).empty();
  };
  EXPECT_TRUE(frames(timer->get_timer_handle().get()));
  EXPECT_TRUE(frames(in->get_subscription_handle().get()));
  EXPECT_EQ(seen.back(), plain("wait"));
}

class Watchdog : public Ros {
protected:
  /// Sends a request from a callback that then stays for two seconds. Returns all warnings.
  std::string warnings_of(tactus_rclcpp::Executor& executor,
                          const std::function<rclcpp::Client<Trigger>::SharedPtr()>& get_client) {
    const auto timer = node->create_wall_timer(7ms, [&](rclcpp::TimerBase& self) {
      self.cancel();
      const auto client = get_client();
      auto reply = client->async_send_request(request());
      std::this_thread::sleep_for(2200ms);
      at_the_end();
      executor.cancel();
    });
    executor.add_node(node);
    testing::internal::CaptureStderr();
    executor.spin();
    return testing::internal::GetCapturedStderr();
  }

  static auto is_one_line() { return testing::MatchesRegex("[^\n]*\n"); }

  std::function<void()> at_the_end = [] {};
};

TEST_F(Watchdog, NamesTheGroupThatKeepsAReplyWaiting) {
  const auto group = exclusive_group();
  const auto service = serve("service", group);
  auto client = client_of("service");
  MultiThreadedExecutor executor;
  EXPECT_THAT(warnings_of(executor, [&] { return client; }),
              AllOf(is_one_line(), HasSubstr("a reply for [/node client /service]"),
                    HasSubstr("[/node timer 7ms]"), HasSubstr("callback group of its own")));
}

TEST_F(Watchdog, NamesTheOnlyThreadThatKeepsARequestWaiting) {
  const auto group = exclusive_group();
  const auto service = serve("service", group);
  auto client = client_of("service", group);
  SingleThreadedExecutor executor;
  EXPECT_THAT(warnings_of(executor, [&] { return client; }),
              AllOf(is_one_line(), HasSubstr("a request for [/node service /service]"),
                    HasSubstr("MultiThreadedExecutor")));
}

TEST_F(Watchdog, SeesAClientThatTheBlockedCallbackMade) {
  const auto group = exclusive_group(false);
  const auto service = serve("service", group);
  SingleThreadedExecutor server;
  server.add_callback_group(group, node->get_node_base_interface());
  const Spinning serving(server);
  SingleThreadedExecutor executor;
  EXPECT_THAT(warnings_of(executor, [&] { return client_of("service"); }),
              AllOf(is_one_line(), HasSubstr("a reply for [/node client /service]")));
}

TEST_F(Watchdog, LeavesNewGroupsAndTimersToTheBlockedCallback) {
  const auto service = serve("service");
  rclcpp::CallbackGroup::SharedPtr group;
  rclcpp::TimerBase::SharedPtr timer;
  const auto make_all = [&] {
    group = exclusive_group();
    timer = node->create_wall_timer(1h, [] {});
    return client_of("service");
  };
  at_the_end = [&] {
    EXPECT_FALSE(group->get_associated_with_executor_atomic());
    EXPECT_EQ(timer.use_count(), 1);
  };
  SingleThreadedExecutor executor;
  EXPECT_THAT(warnings_of(executor, make_all), HasSubstr("stuck"));
}

TEST_F(Watchdog, IsSilentWhenALongCallbackBlocksNothing) {
  const auto group = exclusive_group();
  const auto service = serve("service", group);
  auto client = client_of("service", group);
  MultiThreadedExecutor executor;
  EXPECT_EQ(warnings_of(executor, [&] { return client; }), "");
}

}  // namespace
