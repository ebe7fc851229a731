#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <tactus/rate.hpp>
#include <tactus/virtual_time.hpp>
#include <utility>

#include "native/context.hpp"
#include "os/clock.hpp"

namespace tactus {
namespace {

Duration period_of(double hertz) {
  if (!(hertz >= 1e-9 && hertz <= 1e9)) {
    throw std::invalid_argument("a rate must lie between 1e-9 and 1e9 Hz");
  }
  return Duration(std::llround(1e9 / hertz));
}

}  // namespace

Rate::Rate(Duration period) : period_(period) {
  if (period <= Duration::zero()) throw std::invalid_argument("a rate's period must be positive");
  reset();
}

Rate::Rate(double hertz) : Rate(period_of(hertz)) {}

bool Rate::sleep() {
  const TimePoint end = std::max(due_, now());
  skipped_ += (end - due_) / period_;
  return detail::sleep_until(std::exchange(due_, detail::os::next_on_grid(due_, period_, end).due));
}

void Rate::reset() { due_ = detail::os::after(now(), period_); }

}  // namespace tactus
