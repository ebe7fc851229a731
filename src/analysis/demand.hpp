#pragma once

// What all formulas are made of: arithmetic that cannot overflow, arrivals, and a limited search.

#include <algorithm>
#include <cstdint>
#include <limits>
#include <span>

namespace tactus::analysis {

/// A time or a count. The analyser counts nanoseconds; the formulas work in any unit.
using Ticks = std::int64_t;
/// "No bound". Sums and products that reach it stay there.
inline constexpr Ticks unbounded = std::numeric_limits<Ticks>::max();

constexpr Ticks plus(Ticks a, Ticks b) {
  Ticks sum = 0;
  return a == unbounded || b == unbounded || __builtin_add_overflow(a, b, &sum) ? unbounded : sum;
}
template <typename... More>
constexpr Ticks plus(Ticks a, Ticks b, More... more) {
  return plus(plus(a, b), more...);
}
/// Of factors that are not negative.
constexpr Ticks times(Ticks a, Ticks b) {
  Ticks product = 0;
  return __builtin_mul_overflow(a, b, &product) ? unbounded : product;
}
/// `a - b`, but at least zero.
constexpr Ticks excess(Ticks a, Ticks b) { return a == unbounded ? unbounded : std::max(a, b) - b; }

/// Jobs that are released at most once a period, each up to `jitter` late.
struct Task {
  Ticks cost = 0;
  Ticks period = 0;
  Ticks jitter = 0;
  Ticks deadline = 0;  ///< From the release; for EDF, and within ±`farthest_deadline`.
};
using Tasks = std::span<const Task>;
inline constexpr Ticks farthest_deadline = Ticks{1} << 60;

/// η: the most releases in any window of this length.
constexpr Ticks releases(const Task& task, Ticks window) {
  if (window <= 0) return 0;
  const Ticks reach = plus(window, task.jitter);
  return reach == unbounded || task.period <= 0 ? unbounded : (reach - 1) / task.period + 1;
}

/// rbf: the most work released in any window of this length.
constexpr Ticks demand(const Task& task, Ticks window) {
  return times(task.cost, releases(task, window));
}
constexpr Ticks demand(Tasks tasks, Ticks window) {
  Ticks sum = 0;
  for (const Task& task : tasks) sum = plus(sum, demand(task, window));
  return sum;
}

/// The first offset after `offset` at which a window that opens with a burst gains a release.
constexpr Ticks next_release(const Task& task, Ticks offset) {
  if (offset < 0) return 0;
  return excess(times(releases(task, plus(offset, 1)), task.period), task.jitter);
}

/// A share of a core: `budget` in each `period`. The default is all of it.
struct Supply {
  Ticks budget = 1;
  Ticks period = 1;
};

/// The longest that `supply` can take to deliver `work`: the inverse of sbf.
constexpr Ticks time_for(const Supply& supply, Ticks work) {
  if (work == 0 || work == unbounded) return work;
  return plus(work, times(supply.period - supply.budget, (work - 1) / supply.budget + 2));
}

/// Solves equations by iterating upward, and gives up after a fixed number of steps in all.
class Search {
public:
  static constexpr int most_steps = 10'000;

  explicit Search(int steps = most_steps) : steps_left_(steps) {}

  /// The least x >= `from` with `f(x) <= x`, for an `f` that never falls; or `unbounded`.
  template <typename Function>
  Ticks least(Ticks from, Function f) {
    for (Ticks x = from; x != unbounded && steps_left_ > 0;) {
      --steps_left_;
      const Ticks next = f(x);
      if (next <= x) return x;
      x = next;
    }
    return unbounded;
  }

  /// The largest `f(x)` for x = 0, `next(0)`, ... below `end`; or `unbounded`.
  template <typename Next, typename Function>
  Ticks largest(Ticks end, Next next, Function f) {
    Ticks worst = end == unbounded ? unbounded : 0;
    for (Ticks x = 0; x < end && worst != unbounded; x = next(x)) {
      worst = --steps_left_ < 0 ? unbounded : std::max(worst, f(x));
    }
    return worst;
  }

private:
  int steps_left_;
};

}  // namespace tactus::analysis
