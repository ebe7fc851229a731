#pragma once

#include "analysis/contention.hpp"
#include "analysis/flow.hpp"

namespace tactus::analysis {

/// Bounds how long a pool of one thread can have work without a pause: the L of F1 and F5.
///
/// Such a period opens with nothing waiting. So a callback is released in it only as often as the
/// callbacks that feed it run in it, however unevenly those end, and no jitter builds up along a
/// chain within the pool.
class BusyPeriod {
public:
  static constexpr int most_steps = 2000;

  /// `responses` has the bounds so far, and `flow` has been spread with them.
  BusyPeriod(const Model& model, const Flow& flow, const std::vector<Ticks>& responses)
      : model_(model), flow_(flow), responses_(responses), counts_(model.size()) {}

  void choose(const Pool& pool, const Contention& contention);
  /// For the work of at least this priority, if that goes before the rest. 0 stands for all work.
  Ticks length(int priority);
  /// How often a callback is released in the last period asked for, if that was bounded.
  [[nodiscard]] Ticks releases(Id id) const { return counts_[id]; }

private:
  [[nodiscard]] Ticks work(Ticks window);
  [[nodiscard]] Ticks count(Id id, Ticks window) const;
  [[nodiscard]] Ticks outputs(Id id, Ticks window) const;

  const Model& model_;
  const Flow& flow_;
  const std::vector<Ticks>& responses_;
  const Contention* contention_ = nullptr;
  Supply supply_;
  int priority_ = 0;
  Ids parts_;  // The pool's callbacks and the gates around them, each after its inputs.
  std::vector<Ticks> counts_;
};

}  // namespace tactus::analysis
