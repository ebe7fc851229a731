#include "report/summary.hpp"

#include <gtest/gtest.h>

#include "report/page.hpp"
#include "trace_reader/sample.hpp"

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

TEST(Summary, NamesWhatTheWorstPassWaitedBehindInItsOwnPool) {
  const ChainSummary chain = summary_of(sample()).chains.at(0);
  EXPECT_EQ(std::tuple(chain.latency.count, chain.latency.max, chain.latency.misses, chain.origin),
            std::tuple(2, 14ms, 1, 200ms));
  ASSERT_EQ(chain.worst.size(), 2);
  EXPECT_TRUE(chain.worst[0].behind.empty());
  ASSERT_EQ(chain.worst[1].behind.size(), 1);
  EXPECT_EQ(chain.worst[1].behind[0].callback, 2);
  EXPECT_EQ(chain.worst[1].behind[0].time, 8ms);
}

TEST(Summary, AlsoBlamesACallOfAnotherPoolThatHeldTheGroup) {
  const Hop hop = summary_of(sample(R"("group":4)", R"("group":2)")).chains.at(0).worst.at(1);
  ASSERT_EQ(hop.behind.size(), 2);
  EXPECT_EQ(hop.behind[1].callback, 3);
  EXPECT_EQ(hop.behind[1].time, 3ms);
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
