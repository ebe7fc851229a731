#include "stats/histogram.hpp"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cmath>

namespace tactus::detail {
namespace {

using namespace std::chrono_literals;

TEST(Histogram, MeanAndWorstAreExactAndPercentilesClose) {
  EXPECT_TRUE(rc::check([] {
    auto values = *rc::gen::nonEmpty(rc::gen::container<std::vector<std::int64_t>>(
        rc::gen::exec([] { return *rc::gen::inRange(0L, 1L << 40) >> *rc::gen::inRange(0, 40); })));
    Histogram histogram;
    std::int64_t sum = 0;
    for (const std::int64_t value : values) {
      histogram.add(Duration(value));
      sum += value;
    }
    std::ranges::sort(values);
    RC_ASSERT(histogram.summary().mean.count() == sum / std::ssize(values));
    RC_ASSERT(histogram.summary().worst.count() == values.back());
    for (const double share : {0.01, 0.5, 0.95, 0.99}) {
      const auto exact = double(values[std::size_t(std::ceil(share * double(values.size()))) - 1]);
      RC_ASSERT(std::abs(double(histogram.percentile(share).count()) - exact) <= 0.032 * exact);
    }
  }));
}

TEST(Histogram, TakesNothingNegativeAndHugeValues) {
  Histogram histogram;
  EXPECT_EQ(histogram.summary().worst, 0ns);
  histogram.add(-1s);
  histogram.add(24h);
  EXPECT_EQ(histogram.summary().p50, 0ns);
  EXPECT_EQ(histogram.summary().worst, 24h);
  histogram.add(24h);
  EXPECT_EQ(histogram.summary().p50, 24h);
}

}  // namespace
}  // namespace tactus::detail
