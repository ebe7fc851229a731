#pragma once

#include <optional>

#include "analysis/busy_period.hpp"
#include "analysis/longest_path.hpp"
#include "analysis/orders.hpp"

namespace tactus::analysis {

/// Bounds the time from a release to the end of its call, for every callback of a model.
///
/// Responses make the jitter of later releases, which makes responses. So all start at their
/// costs and rise together until they hold. They then hold in every run: the first call to take
/// longer would find that all before it had not, which is all that the formulas assume.
class Responses {
public:
  /// In a pool with more streams of releases, only the formulas that take linear time are used.
  static constexpr std::size_t most_streams_in_detail = 256;
  /// After so many passes, the same for what still rises; after twice as many, that has no bound.
  static constexpr int most_passes = 50;

  explicit Responses(const Model& its_model);

  [[nodiscard]] Ticks of(Id id) const { return times_[id]; }
  /// For stages in one pool, each released by the end of the one before at the latest: from the
  /// first release to the last end. The sum of their responses can be less.
  [[nodiscard]] Ticks of(std::span<const Ids> stages) const;
  [[nodiscard]] const char* method(Id id) const { return methods_[id]; }
  /// From a release until the call's messages go out.
  [[nodiscard]] Ticks output_delay(Id id) const { return delays_[id]; }
  /// A task that can end after its logical deadline, and so hold up logical time; or `none`.
  [[nodiscard]] Id overrunning() const { return overrunning_; }

  const Model& model;
  const std::vector<Contention> contention;
  Flow flow;

private:
  void choose_detail();
  [[nodiscard]] bool raise(Id pool, int pass);
  [[nodiscard]] Ticks find_lag();
  [[nodiscard]] bool has_formulas(Id pool) const;
  [[nodiscard]] std::vector<Limit> limits_in_linear_time(Id pool);
  [[nodiscard]] std::vector<Limit> limits_in_detail(Id pool, std::vector<Limit> limits) const;
  [[nodiscard]] std::vector<Limit> limits_by_busy_period(Id pool);
  [[nodiscard]] std::vector<Limit> limits_by_depth(const Ids& members) const;

  const std::vector<Due> dues_;
  std::vector<Ticks> times_, delays_;
  std::vector<StretchBounds> stretches_;
  // The longest that each callback's pool has, without a pause, work that may go before it.
  std::vector<Ticks> busy_periods_;
  std::vector<const char*> methods_;
  bool is_small_ = true;
  Id overrunning_ = none;
  std::vector<bool> in_detail_;                    // By pool,
  std::vector<std::optional<LongestPath>> paths_;  // and for those of several threads.
  WindowWork work_;
  BusyPeriod busy_;
};

}  // namespace tactus::analysis
