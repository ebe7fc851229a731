#include <sys/resource.h>
#include <sys/stat.h>

#include <csignal>
#include <thread>

#include "support/robot.hpp"
#include "trace_reader/recording.hpp"

namespace tactus::test {
namespace {

using Tracing = Timing;

std::uint64_t calls_in(const recording::Recording& trace) {
  std::uint64_t calls = 0;
  for (const recording::Thread& thread : trace.threads) calls += thread.calls.size();
  return calls;
}

void trace_robot(const std::string& file, std::size_t threads, std::size_t capacity) {
  const VirtualTime time;
  Executor executor(threads, orders::fifo);
  const Robot robot(executor);
  start_trace(file, capacity);
  executor.spin_for(1009ms);
  stop_trace();
}

TEST_F(Tracing, RecordsWhatRanWhenAndWhy) {
  trace_robot(file, 1, 8);
  const recording::Recording trace = recording::load(file);
  EXPECT_TRUE(trace.virtual_time);
  EXPECT_TRUE(gaps(trace).empty());
  EXPECT_EQ(calls_in(trace), 250U);
  const recording::Call& call = trace.threads.at(0).calls.at(4);
  EXPECT_EQ(std::tuple(call.release, call.start, call.end), std::tuple(21ms, 23ms, 26ms));
  EXPECT_EQ(to_string(trace.callbacks.at(call.callback).info), "/filter topic /points");
  EXPECT_EQ(to_string(trace.callbacks.at(call.cause).info), "/lidar timer 10ms");
  EXPECT_EQ(trace.callbacks.at(1).deadline, 2500us);
  EXPECT_EQ(trace.pools.at(0).order, "fifo");
  const recording::Step& step = trace.chains.at(0).steps.at(3);
  EXPECT_EQ(std::tuple(step.stage, step.origin, step.call.end), std::tuple(1U, 20ms, 26ms));
  EXPECT_THAT(text_of(file),
              testing::HasSubstr("\n"
                                 R"({"ph":"X","name":"/filter topic /points","pid":1,"tid":1,)"
                                 R"("ts":23000.000,"dur":3000.000,"args":{"callback":3,)"
                                 R"("release":21000.000,"cause":1,"passes":[[1,1,20000.000]]}},)"
                                 "\n"));
}

TEST_F(Tracing, GivesTheSameBytesEachTimeInVirtualTime) {
  trace_robot(file, 3, 16);
  const std::string first = text_of(file);
  trace_robot(file, 3, 16);
  EXPECT_EQ(text_of(file), first);
  EXPECT_EQ(calls_in(recording::load(file)), 250U);
}

TEST_F(Tracing, KeepsAnyName) {
  const std::string name = "\"a\\b\"\n</script> 名 \xF0\x9F\xA4\x96";
  Schedule schedule;
  schedule.pools["default"].order = [&] {
    struct Named : Order {
      explicit Named(std::string its_text) : text(std::move(its_text)) {}
      Rank rank(const Waiting& /*waiting*/) noexcept override { return {}; }
      [[nodiscard]] const char* name() const noexcept override { return text.c_str(); }
      std::string text;
    };
    return std::make_unique<Named>(name + "\xE9\xC0\x80\xED\xA0\x80\xE5");
  };
  const Echo echo(1);
  Executor executor;
  executor.set_schedule(schedule);
  executor.add_node(echo.node);
  start_trace(file);
  stop_trace();
  EXPECT_EQ(recording::load(file).pools.at(0).order, name + "�������");
}

TEST_F(Tracing, AFullRingDropsAndCountsWhileTheFileIsStuck) {
  constexpr int calls = 20000;
  ASSERT_EQ(mkfifo(file.c_str(), 0600), 0);
  Gate gate;
  std::string text;
  std::thread reader([&] {
    std::ifstream pipe(file);
    gate.pass();
    text = (std::ostringstream() << pipe.rdbuf()).str();
  });
  start_trace(file, 64);
  const Echo echo(calls);
  spin_all(echo.node);
  EXPECT_EQ(echo.received, calls);
  gate.open();
  stop_trace();
  reader.join();

  const recording::Recording trace = recording::parse(text, "pipe");
  std::uint64_t dropped = 0;
  for (const recording::Thread& thread : trace.threads) dropped += thread.dropped;
  EXPECT_GT(dropped, 0U);
  EXPECT_EQ(calls_in(trace) + dropped, calls);
}

TEST_F(Tracing, StartsAndStopsWhileWorkersAreBusy) {
  Echo one(INT32_MAX, "one");
  Echo other(INT32_MAX, "other");
  MultiThreadedExecutor executor(3);
  executor.add_node(one.node);
  executor.add_node(other.node);
  std::thread spinner([&] { executor.spin(); });
  for (int i = 0; i < 5; ++i) {
    start_trace(file, 64);
    const int before = one.received;
    EXPECT_TRUE(eventually([&] { return one.received > before + 10; }));
    stop_trace();
    const recording::Recording trace = recording::load(file);
    EXPECT_FALSE(trace.cut_short);
    EXPECT_GE(calls_in(trace), 9U);
    EXPECT_EQ(trace.callbacks.size(), 2U);
  }
  executor.cancel();
  spinner.join();
}

TEST_F(Tracing, ExecutorsThatComeAndGoShareRowsAndCallbacks) {
  start_trace(file);
  const Echo echo(50);
  for (int i = 0; i < 50; ++i) spin_some(echo.node);
  stop_trace();
  const recording::Recording trace = recording::load(file);
  EXPECT_EQ(calls_in(trace), 50U);
  EXPECT_EQ(trace.callbacks.size(), 1U);
  EXPECT_EQ(trace.threads.size(), 2U);
}

TEST_F(Tracing, ACallbackTakesOverTheIdOfItsNameAndIsDescribedWhenItRuns) {
  start_trace(file);
  const auto node = std::make_shared<Node>("node");
  const auto out = node->create_publisher<int>("used", 1);
  for (std::size_t depth = 1; depth <= 50; ++depth) {
    const auto subscribe = [&](const char* topic) {
      return node->create_subscription<int>(topic, depth, [](const int&) {});
    };
    const std::vector subscriptions{subscribe("used"), subscribe("silent"), subscribe("silent")};
    out->publish(0);
    spin_some(node);
  }
  stop_trace();
  const recording::Recording trace = recording::load(file);
  EXPECT_EQ(calls_in(trace), 50U);
  ASSERT_EQ(trace.callbacks.size(), 3U);
  EXPECT_EQ(std::tuple(trace.callbacks[0].depth, trace.callbacks[1].depth), std::tuple(50U, 1U));
}

TEST_F(Tracing, RefusesWhatItCannotDo) {
  EXPECT_THROW(start_trace(file, 0), std::invalid_argument);
  EXPECT_THROW(start_trace(folder + "/no/such.json"), std::system_error);
  start_trace(file);
  EXPECT_THROW(start_trace(file), std::logic_error);
  stop_trace();
  stop_trace();
  EXPECT_FALSE(recording::load(file).cut_short);
}

TEST_F(Tracing, AnOldTracePointsToAnUnfinishedOne) {
  trace_robot(file, 1, 8);
  start_trace(file);
  EXPECT_THAT(gaps(recording::load(file)), testing::ElementsAre(testing::EndsWith(".partial")));
  stop_trace();
  EXPECT_TRUE(gaps(recording::load(file)).empty());
}

TEST_F(Tracing, AFailedWriteLeavesTheOldFile) {
  std::ofstream(file) << "old";
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit small{4000, usual.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  EXPECT_THROW(trace_robot(file, 1, 8), std::system_error);
  setrlimit(RLIMIT_FSIZE, &usual);
  std::signal(SIGXFSZ, handler);
  EXPECT_EQ(text_of(file), "old");
  EXPECT_GT(calls_in(recording::load(file + ".partial")), 10U);
}

// Each of these is a program of its own, which finds the file through the environment.
class TracingDeathTest : public Timing {
protected:
  TracingDeathTest() {
    GTEST_FLAG_SET(death_test_style, "threadsafe");
    const bool is_child = std::getenv("TACTUS_TRACE") != nullptr;
    if (is_child) std::filesystem::remove(folder);
    setenv("TACTUS_TRACE", file.c_str(), 0);
  }
  ~TracingDeathTest() override { unsetenv("TACTUS_TRACE"); }
};

TEST_F(TracingDeathTest, TheEnvironmentTracesAnUnchangedProgram) {
  const auto program = [] {
    static const Echo echo(100);
    spin_all(echo.node);
    std::exit(0);
  };
  EXPECT_EXIT(program(), testing::ExitedWithCode(0), "^$");
  const recording::Recording trace = recording::load(file);
  EXPECT_TRUE(gaps(trace).empty());
  EXPECT_EQ(calls_in(trace), 100U);
}

TEST_F(TracingDeathTest, ACrashLeavesATraceThatOpens) {
  const auto program = [] {
    const Echo echo(100);
    spin_all(echo.node);
    eventually([] { return calls_in(recording::load(std::getenv("TACTUS_TRACE"))) == 100; });
    std::raise(SIGKILL);
  };
  EXPECT_EXIT(program(), testing::KilledBySignal(SIGKILL), "");
  const recording::Recording trace = recording::load(file);
  EXPECT_TRUE(trace.cut_short);
  EXPECT_EQ(calls_in(trace), 100U);
}

}  // namespace
}  // namespace tactus::test
