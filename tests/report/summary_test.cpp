#include "report/summary.hpp"

#include <gtest/gtest.h>

#include "report/page.hpp"
#include "trace_reader/sample.hpp"
#include "trace_reader/small_trace.hpp"

namespace tactus::report {
namespace {

using namespace std::chrono_literals;
using recording::sample;

Summary summary_of(const std::string& text) { return summarise(recording::parse(text, "t.json")); }

TEST(Summary, HasExactPercentiles) {
  std::vector<Duration> times;
  for (int i = 200; i > 0; --i) times.emplace_back(i * 1us);
  const Distribution result = distribution_of(times, 190us);
  EXPECT_EQ(std::tuple(result.mean, result.median, result.p99, result.max),
            std::tuple(100'500ns, 100us, 198us, 200us));
  EXPECT_EQ(result.misses, 10);
  EXPECT_EQ(result.bins.at(5 * Distribution::bins_per_decade), 13);  // From 100 to 112 µs.
}

TEST(Summary, SplitsAResponseIntoWaitAndRun) {
  const Summary summary = summary_of(sample());
  const CallbackSummary& filter = summary.callbacks.at(1);
  EXPECT_EQ(std::tuple(filter.wait.max, filter.run.max, filter.response.max, filter.worst.start),
            std::tuple(8ms, 5ms, 13ms, 209ms));
  EXPECT_EQ(summary.edges, (decltype(summary.edges){{{0, 1}, 2}}));
}

TEST(Summary, FindsTheCallsOfTheWorstPass) {
  const ChainSummary chain = summary_of(sample()).chains.at(0);
  EXPECT_EQ(std::tuple(chain.latency.count, chain.latency.max, chain.latency.misses, chain.origin),
            std::tuple(2, 14ms, 1, 200ms));
  ASSERT_EQ(chain.worst.size(), 2);
  EXPECT_EQ(std::tuple(chain.worst[0].start, chain.worst[1].start), std::tuple(200ms, 209ms));
}

TEST(Summary, HasTheFiguresOfAChainAcrossProcesses) {
  recording::SmallTrace sensor("sensor", 0, 2);
  recording::SmallTrace motor("motor", 3, 2);
  const int scan = sensor.callback("/lidar", "", 0);
  const int drive = motor.callback("/motor", "/scan", 1);
  for (const auto& [time, wait] : {std::pair(10, 1), {30, 13}, {50, 1}}) {
    sensor.call(scan, time, time, time + 1).publishes("a", time + 1);
    motor.call(drive, time + 3, time + 3 + wait, time + 4 + wait).takes("a", time + 1);
  }
  const recording::Recording run = recording::combined({sensor, motor});
  const std::vector<ChainStatistics> rows = chain_statistics(run);
  ASSERT_EQ(rows.size(), 1);
  EXPECT_EQ(std::tuple(rows[0].name, rows[0].passes, rows[0].deadline_misses),
            std::tuple("path", 3, 1));
  const auto [mean, p50, p95, p99, worst] = rows[0].latency;
  EXPECT_EQ(std::tuple(mean, p50, p95, p99, worst), std::tuple(9ms, 5ms, 17ms, 17ms, 17ms));
  const std::vector<recording::Call> calls = summarise(run).chains.at(0).worst;
  ASSERT_EQ(calls.size(), 2);
  EXPECT_EQ(std::tuple(calls[0].start, calls[1].transport), std::tuple(30ms, 2ms));
}

TEST(Page, HoldsNoMarkupFromNames) {
  const std::vector traces{recording::parse(sample("/map", "</script><!--"), "bad\xFF<b>.json")};
  const std::string html = page(traces);
  EXPECT_NE(html.find(R"(\u003c/script>\u003c!--)"), std::string::npos);
  EXPECT_EQ(html.find("<!--"), std::string::npos);
  EXPECT_EQ(html.find("<b>"), std::string::npos);
}

}  // namespace
}  // namespace tactus::report
