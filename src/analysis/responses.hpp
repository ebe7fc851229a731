#pragma once

#include "analysis/busy_period.hpp"
#include "analysis/orders.hpp"

namespace tactus::analysis {

/// Bounds the time from a release to the end of its call, for every callback of a model.
///
/// Responses make the jitter of later releases, which makes responses. So all start at their
/// costs and rise together until they hold.
class Responses {
public:
  /// Above this many streams of releases, only the formulas that take linear time are used.
  static constexpr std::size_t most_streams_in_detail = 256;
  /// After so many passes, the same; after twice as many, what still rises has no bound.
  static constexpr int most_passes = 50;

  explicit Responses(const Model& its_model);

  [[nodiscard]] Ticks of(Id id) const { return times_[id]; }
  [[nodiscard]] const char* method(Id id) const { return methods_[id]; }
  /// From a release until the call's messages go out.
  [[nodiscard]] Ticks output_delay(Id id) const { return delays_[id]; }
  /// The longest that the callback's pool has, without a pause, work that may go before it.
  [[nodiscard]] Ticks busy_period(Id id) const { return busy_periods_[id]; }

  const Model& model;
  const std::vector<Contention> contention;
  Flow flow;

private:
  [[nodiscard]] bool raise(Id pool, bool in_detail, bool giving_up);
  [[nodiscard]] std::vector<Limit> limits_by_busy_period(Id pool);
  [[nodiscard]] std::vector<Limit> limits_by_depth(const Ids& members) const;
  [[nodiscard]] bool keeps_event_order(Id id) const;

  std::vector<Ticks> times_, delays_, busy_periods_;
  std::vector<const char*> methods_;
  BusyPeriod busy_;
};

}  // namespace tactus::analysis
