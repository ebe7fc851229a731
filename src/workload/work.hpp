#pragma once

// The two kinds of work that a callback can be given: CPU time, and a count of primes.

#include <cstdint>

#include "workload/system.hpp"

namespace tactus::workload {

inline constexpr std::uint64_t most_primes = 1'000'000;
/// What one remainder operation of a prime count takes in virtual time and in analysis.
inline constexpr Duration remainder_cost{2};

/// How many remainder operations it takes to count the primes up to `limit` by trial division.
std::uint64_t remainders_for(std::uint64_t limit);

/// Tests each number up to `limit` against every smaller one, up to its first divisor, and starts
/// over until `remainders` operations are spent. Returns how many primes it met.
std::uint64_t count_primes(std::uint64_t limit, std::uint64_t remainders);

/// All the work of one call, times a scale.
class Work {
public:
  explicit Work(const CallbackSpec& callback, double scale = 1);

  /// Keeps the calling thread busy. Time for which it is preempted does not count.
  /// Throws Interrupted on shutdown.
  void burn() const;
  /// What it takes in virtual time and in analysis.
  [[nodiscard]] Duration nominal() const {
    return cpu_time_ + static_cast<Duration::rep>(remainders_) * remainder_cost;
  }

private:
  Duration cpu_time_;
  std::uint64_t limit_;
  std::uint64_t remainders_;
};

}  // namespace tactus::workload
