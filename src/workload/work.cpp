#include "workload/work.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <tactus/callback.hpp>
#include <tactus/context.hpp>
#include <vector>

#include "os/clock.hpp"

namespace tactus::workload {
namespace {

std::int64_t scaled(std::int64_t amount, double scale) {
  constexpr long double most = 1e17;  // Three years of nanoseconds: sums of these cannot overflow.
  return std::llround(std::min(static_cast<long double>(amount) * scale, most));
}

// For each limit below `size`. A prime p takes p - 2 operations, and a number whose least factor is
// p takes p - 1.
std::vector<std::uint64_t> sieve_remainders(std::uint64_t size) {
  std::vector<std::uint64_t> remainders(size);
  for (std::uint64_t prime = 2; prime < size; ++prime) {
    if (remainders[prime] != 0) continue;
    remainders[prime] = prime - 2;
    for (std::uint64_t multiple = prime * prime; multiple < size; multiple += prime) {
      if (remainders[multiple] == 0) remainders[multiple] = prime - 1;
    }
  }
  std::partial_sum(remainders.begin(), remainders.end(), remainders.begin());
  return remainders;
}

void stop_if_shut_down() {
  if (!ok()) throw Interrupted("the work was cut short");
}

}  // namespace

std::uint64_t remainders_for(std::uint64_t limit) {
  thread_local std::vector<std::uint64_t> known;  // Thousands of callbacks may ask.
  if (limit >= known.size()) known = sieve_remainders(std::bit_ceil(limit + 1));
  return known[limit];
}

std::uint64_t count_primes(std::uint64_t limit, std::uint64_t remainders) {
  std::uint64_t primes = 0;
  while (remainders > 0 && limit > 2) {
    for (std::uint64_t number = 2; number <= limit && remainders > 0; ++number) {
      const std::uint64_t end = std::min(number, 2 + remainders);
      std::uint64_t divisor = 2;
      while (divisor < end && number % divisor != 0) ++divisor;
      remainders -= std::min(divisor + 1, end) - 2;
      if (divisor == number) ++primes;
    }
  }
  return primes;
}

Work::Work(const CallbackSpec& callback, double scale)
    : cpu_time_(scaled(callback.work.count(), scale)),
      limit_(callback.primes),
      remainders_(scaled(static_cast<std::int64_t>(remainders_for(limit_)), scale)) {}

void Work::burn() const {
  detail::os::spend_cpu_time(cpu_time_, stop_if_shut_down);
  constexpr std::uint64_t slice = 50'000'000;  // About 0.1 s.
  for (std::uint64_t left = remainders_; left != 0; left -= std::min(left, slice)) {
    stop_if_shut_down();
    [[maybe_unused]] const volatile auto primes = count_primes(limit_, std::min(left, slice));
  }
}

}  // namespace tactus::workload
