#pragma once

#include <cstdint>
#include <tactus/time.hpp>

namespace tactus {

/// Paces a loop on a fixed grid. One thread at a time may call.
class Rate {
public:
  /// These throw std::invalid_argument unless the argument is positive.
  explicit Rate(Duration period);
  explicit Rate(double hertz);

  /// Sleeps until the next point of the grid. If that has passed it returns at once, and further
  /// points that have passed are skipped. Returns false, and at once, on shutdown.
  bool sleep();
  /// Starts the grid anew from now.
  void reset();
  [[nodiscard]] Duration period() const noexcept { return period_; }
  [[nodiscard]] std::uint64_t skipped_periods() const noexcept { return skipped_; }

private:
  Duration period_;
  TimePoint due_;
  std::uint64_t skipped_ = 0;
};

}  // namespace tactus
