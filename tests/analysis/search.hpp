#pragma once

#include <functional>

#include "analysis/analysis.hpp"
#include "analysis/trial.hpp"

namespace tactus::analysis {

/// Looks for runs that come close to the bounds, or pass them. After the system as it is written,
/// it tries timers that fall due together, and then changes the best trial so far a little at a
/// time: a timer's phase, the work of a callback, or which single calls are shorter.
Worst search(const Model& model, const Analysis& bounds, unsigned trials, unsigned seed,
             const std::function<Worst(const Trial&)>& run);

/// How bounds compare with the worst that was seen.
class Tally {
public:
  /// Fails the test if the bound is exceeded.
  void check(const std::string& name, Ticks seen, const Finding& finding);
  /// Of bound over worst seen, where that is a microsecond or more.
  [[nodiscard]] double percentile(double share) const;
  void print(const char* subject) const;

  int all = 0;
  int bounded = 0;

private:
  std::vector<double> ratios_;
};

}  // namespace tactus::analysis
