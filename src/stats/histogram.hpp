#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <tactus/statistics.hpp>

namespace tactus::detail {

/// Durations in fixed memory. Count, mean and extremes are exact; percentiles are within 3.2 %.
class Histogram {
public:
  void add(Duration duration) noexcept {
    const auto value = static_cast<std::uint64_t>(std::max(duration.count(), Duration::rep{0}));
    ++count_;
    sum_ += value;
    least_ = std::min(least_, value);
    most_ = std::max(most_, value);
    if (++buckets_[bucket_of(value)] == UINT32_MAX) [[unlikely]]
      halve();
  }

  void add(const Histogram& other) noexcept;

  [[nodiscard]] std::uint64_t count() const noexcept { return count_; }
  /// The value that a `share`, from 0 to 1, of all values does not exceed.
  [[nodiscard]] Duration percentile(double share) const noexcept;
  [[nodiscard]] Distribution summary() const noexcept;

private:
  // Each power of two up to 2^40 ns, or 18 minutes, is split into 16 buckets.
  static constexpr unsigned split_bits = 4;
  static constexpr unsigned value_bits = 40;

  static std::size_t bucket_of(std::uint64_t value) noexcept {
    value = std::min(value, (std::uint64_t{1} << value_bits) - 1);
    const auto shift = static_cast<unsigned>(std::bit_width(value >> (split_bits + 1)));
    return (shift << split_bits) + (value >> shift);
  }
  void halve() noexcept;

  std::uint64_t count_ = 0;
  std::uint64_t sum_ = 0;
  std::uint64_t least_ = UINT64_MAX;
  std::uint64_t most_ = 0;
  std::array<std::uint32_t, (value_bits - split_bits + 1) << split_bits> buckets_{};
};

}  // namespace tactus::detail
