#pragma once

#include <unordered_map>

#include "analysis/window_work.hpp"

namespace tactus::analysis {

/// The callbacks of a pool and the gates around them, each after its inputs.
Ids parts_of(const Ids& members, const Model& model, const Flow& flow);

/// Bounds how long a pool can have work without a pause: the L of F1 and F5. It counts on one
/// thread only, since a pool that has work always runs some call, whatever its groups and order.
///
/// Such a period opens with nothing waiting. So a callback is released in it only as often as the
/// callbacks that feed it run in it, however unevenly those end, and no jitter builds up along a
/// chain within the pool.
///
/// Under `priority`, the same holds for the work of a priority and above. While such a call waits
/// and none runs, less urgent calls have all threads, or one has its group. The former can be only
/// when the period opens, since later a thread has just come free; the latter once for each call.
class BusyPeriod {
public:
  static constexpr int most_steps = 2000;

  explicit BusyPeriod(const WindowWork& others)
      : model_(others.model), flow_(others.flow), others_(others), counts_(model_.size()) {}

  void choose(Id pool);
  /// For the work of at least this priority, if that goes before the rest. 0 stands for all work.
  Ticks length(int priority);
  /// How often a callback is released in the last period asked for, if that was bounded.
  [[nodiscard]] Ticks releases(Id id) const { return counts_[id]; }

private:
  void find_blocking();
  [[nodiscard]] Ticks work(Ticks window);
  [[nodiscard]] Ticks without_a_core(Ticks window) const;
  [[nodiscard]] Ticks count(Id id, Ticks window) const;
  [[nodiscard]] Ticks outputs(Id id, Ticks window) const;

  const Model& model_;
  const Flow& flow_;
  const WindowWork& others_;
  Id pool_ = 0;
  Ticks threads_ = 1;
  int priority_ = 0;
  Ids less_urgent_;
  Ticks first_blocking_ = 0;
  std::unordered_map<Id, Ticks> blocking_;  // By exclusive group, in a pool of several threads.
  Ids parts_;
  std::vector<Ticks> counts_;
};

}  // namespace tactus::analysis
