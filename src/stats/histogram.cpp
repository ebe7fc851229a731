#include "stats/histogram.hpp"

#include <cmath>
#include <numeric>

namespace tactus::detail {

void Histogram::add(const Histogram& other) noexcept {
  count_ += other.count_;
  sum_ += other.sum_;
  least_ = std::min(least_, other.least_);
  most_ = std::max(most_, other.most_);
  unsigned halvings = 0;
  for (std::size_t i = 0; i < buckets_.size(); ++i) {
    while (std::uint64_t{buckets_[i]} + other.buckets_[i] >= std::uint64_t{UINT32_MAX}
                                                                 << halvings) {
      ++halvings;
    }
  }
  for (std::size_t i = 0; i < buckets_.size(); ++i) {
    buckets_[i] =
        static_cast<std::uint32_t>((std::uint64_t{buckets_[i]} + other.buckets_[i]) >> halvings);
  }
}

Duration Histogram::percentile(double share) const noexcept {
  const auto total = std::accumulate(buckets_.begin(), buckets_.end(), std::uint64_t{0});
  const auto wanted = std::max(1.0, std::ceil(share * static_cast<double>(total)));
  if (wanted >= static_cast<double>(total)) return Duration(most_);
  std::size_t bucket = 0;
  for (std::uint64_t seen = buckets_[0]; static_cast<double>(seen) < wanted;) {
    seen += buckets_[++bucket];
  }
  if (bucket + 1 == buckets_.size()) return Duration(most_);  // It also holds all that is longer.
  const std::size_t shift = std::max<std::size_t>(bucket >> split_bits, 1) - 1;
  const std::uint64_t low = (bucket - (shift << split_bits)) << shift;
  return Duration(std::clamp(low + (std::uint64_t{1} << shift) / 2, least_, most_));
}

Distribution Histogram::summary() const noexcept {
  if (count_ == 0) return {};
  return {Duration(sum_ / count_), percentile(0.5), percentile(0.95), percentile(0.99),
          Duration(most_)};
}

// Keeps the shape when a bucket is about to overflow.
void Histogram::halve() noexcept {
  for (std::uint32_t& bucket : buckets_) bucket -= bucket / 2;
}

}  // namespace tactus::detail
