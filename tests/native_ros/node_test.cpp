#include <fstream>
#include <rosgraph_msgs/msg/clock.hpp>
#include <std_srvs/srv/trigger.hpp>
#include <tactus/virtual_time.hpp>

#include "native_ros/support.hpp"

namespace {

using rosgraph_msgs::msg::Clock;
using tactus::Duration;
using tactus::Node;

TEST(Arguments, RemapNodesTopicsAndServicesOnce) {
  start({"-r", "old:__node:=new", "-r", "__ns:=/robot", "-r", "a:=b", "-r", "b:=c", "-r",
         "rosservice://s:=t", "--", "mine"});
  EXPECT_THAT(tactus::arguments(), testing::ElementsAre("program", "mine"));
  Node node("old");
  EXPECT_EQ(node.get_fully_qualified_name(), "/robot/new");
  EXPECT_EQ(node.resolve("~/x"), "/robot/new/x");
  EXPECT_EQ(node.resolve("s"), "/robot/s");
  EXPECT_EQ(node.create_client<std_srvs::srv::Trigger>("s")->get_service_name(), "/robot/t");
  EXPECT_EQ(node.create_publisher<int>("a", 1)->get_topic_name(), "/robot/b");
  const auto out = node.create_publisher<Int>("a", 1);
  Stranger stranger;
  stranger.subscription("/robot/b");
  EXPECT_TRUE(eventually([&] { return out->get_subscription_count() == 1; }));
}

TEST(Arguments, BadOnesAreNamed) {
  const auto refusal = [](const char* text) {
    return ThrowsMessage<std::invalid_argument>(HasSubstr(text));
  };
  EXPECT_THAT([] { start({"--frobnicate"}); }, refusal("'--frobnicate'"));
  EXPECT_THAT([] { start({"-r", "a:="}); }, refusal("a:="));
  start({"-p", "odd:use_sim_time:=3"});
  EXPECT_THAT([] { Node("odd"); }, refusal("use_sim_time"));
  EXPECT_THAT([] { Node("a-b"); }, refusal("'a-b'"));
  EXPECT_THAT([] { return Node("a").create_publisher<Int>("x y", 1); }, refusal("'x y'"));
}

TEST(Arguments, AParameterFileChoosesTheNodesOnSimTime) {
  const std::string file = testing::TempDir() + "tactus-" + std::to_string(getpid()) + ".yaml";
  std::ofstream(file) << "/sim/**:\n  ros__parameters: {use_sim_time: true}\n"
                         "/*/real:\n  ros__parameters: {use_sim_time: false}\n";
  start({"--params-file", file.c_str()});
  std::remove(file.c_str());
  EXPECT_EQ(Node("a", "/sim").now(), 0s);
  EXPECT_EQ(Node("real", "/sim/deep").now(), 0s);
  for (const Duration now : {Node("real", "/sim").now(), Node("a", "/simple").now()}) {
    EXPECT_LT(abs(std::chrono::system_clock::now().time_since_epoch() - now), patience);
  }
}

TEST_F(OnGraph, StartsAgainOnlyWithoutNodes) {
  auto out = node->create_publisher<Int>("n", 1);
  node = nullptr;
  EXPECT_THROW(start(), std::logic_error);
  out = nullptr;
  tactus::shutdown();
  start({"-r", "__ns:=/again"});
  EXPECT_TRUE(tactus::ok());
  EXPECT_EQ(Node("node").get_namespace(), "/again");
}

TEST(VirtualTime, KeepsNodesOffTheGraph) {
  start({"-r", "__ns:=/robot"});
  const tactus::VirtualTime time;
  const auto node = std::make_shared<Node>("node");
  EXPECT_EQ(node->get_namespace(), "/");
  const Duration before = node->now();
  std::vector<Duration> calls;
  const auto timer = node->create_timer(1h, [&] { calls.push_back(node->now() - before); });
  tactus::spin_for(node, 150min);
  EXPECT_THAT(calls, testing::ElementsAre(1h, 2h));
}

class SimTime : public OnGraph {
protected:
  SimTime() : OnGraph({"-p", "use_sim_time:=true"}) {}

  void tick(Duration time) {
    Clock message;
    message.clock.sec = static_cast<int>(time / 1s);
    message.clock.nanosec = static_cast<unsigned>((time % 1s).count());
    out->publish(message);
    ASSERT_TRUE(eventually([&] { return node->now() == time; }));
  }
  /// The second tick shows that all timers have been told of the first.
  int calls_at(Duration time) {
    tick(time);
    tick(time + 1ns);
    executor.spin_all();
    return std::exchange(calls, 0);
  }
  auto timer_of(Duration period) {
    return node->create_timer(period, [this] { ++calls; });
  }

  std::shared_ptr<tactus::Publisher<Clock>> out = node->create_publisher<Clock>("/clock", 1);
  int calls = 0;
};

TEST_F(SimTime, RunsFaster) {
  const auto timer = timer_of(1h);
  EXPECT_EQ(calls_at(59min), 0);
  EXPECT_EQ(calls_at(60min), 1);
  EXPECT_EQ(calls_at(330min), 1);
  EXPECT_EQ(timer->time_until_trigger(), 30min - 1ns);
  EXPECT_EQ(calls_at(360min), 1);
}

TEST_F(SimTime, RunsSlowerAndPausesWhileWallTimersGoOn) {
  const auto timer = timer_of(100us);
  int walls = 0;
  const auto wall = node->create_wall_timer(1ms, [&] { ++walls; });
  for (const Duration time : {0us, 30us, 99us}) {
    tick(time);
    walls = 0;
    ASSERT_TRUE(executor.spin_until([&] { return walls >= 5; }, patience));
  }
  EXPECT_EQ(calls, 0);
  EXPECT_EQ(calls_at(100us), 1);
}

TEST_F(SimTime, AJumpBackStartsThePeriodAnew) {
  const auto timer = timer_of(10s);
  EXPECT_EQ(calls_at(1003s), 1);
  EXPECT_EQ(calls_at(1001s), 0);
  EXPECT_EQ(calls_at(1010s), 1) << "a jump that stays after the last call changes nothing";
  tick(1020s);
  EXPECT_EQ(calls_at(5s), 0) << "a call that was due is withdrawn";
  EXPECT_EQ(calls_at(14s), 0);
  EXPECT_EQ(calls_at(15s), 1);
}

TEST_F(SimTime, CancelAndResetUseIt) {
  const auto timer = timer_of(10s);
  timer->cancel();
  EXPECT_EQ(calls_at(25s), 0);
  timer->reset();
  EXPECT_EQ(calls_at(34s), 0);
  EXPECT_EQ(calls_at(36s), 1);
}

TEST_F(SimTime, AdvancesDuringACallback) {
  const auto timer = node->create_timer(1s, [&] { tick(1500ms), ++calls; });
  tick(1s);
  EXPECT_TRUE(executor.spin_until([&] { return calls == 1; }, patience));
}

}  // namespace
