#pragma once

#include <map>

#include "analysis/contention.hpp"
#include "analysis/flow.hpp"
#include "analysis/response_formulas.hpp"

namespace tactus::analysis {

struct Window {
  Ticks length;
  /// All through it, the pool of the callbacks that are asked about has a call that waits or runs.
  bool is_busy = false;
};

/// Bounds the calls that wait or run in a window of time, wherever that lies. So it counts those
/// that are carried into the window, which a busy period has none of.
class WindowWork {
public:
  /// `its_responses` has the bounds so far.
  WindowWork(const Model& its_model, const std::vector<Contention>& its_contention,
             const Flow& its_flow, const std::vector<Ticks>& its_responses);

  /// Call it whenever `flow` has been spread. Unless the model `is_small` and has few pools, it
  /// replaces the work of each pool on shared cores with a straight line above it, which takes
  /// constant time to ask.
  void update(bool is_small);

  /// The most calls of a callback, or firings of a join, in a busy period of its pool.
  void limit_calls(Id id, Ticks most) { in_busy_period_[id] = most; }

  [[nodiscard]] Ticks calls(Id id, Window window) const {
    return std::min(demand(flow.outputs(id), window.length),
                    window.is_busy ? in_busy_period_[id] : unbounded);
  }
  /// The events that wait or run at one instant.
  [[nodiscard]] Ticks pending(Id id) const {
    return std::min(demand(flow.releases(id), plus(responses[id], 1)), in_busy_period_[id]);
  }
  /// The firings of a join within an exclusive group count for its first member.
  [[nodiscard]] Ticks of(Id id, Window window) const;
  [[nodiscard]] Ticks of(const Ids& ids, Window window) const;
  /// For how long a callback of another pool can keep its group.
  [[nodiscard]] Ticks barring(const Interferer& interferer, Ticks window) const;
  /// What other pools can run on the shared cores of `pool`.
  [[nodiscard]] std::vector<Share> on_cores_of(Id pool, Ticks window) const;

  /// The same in the long run, in cores.
  [[nodiscard]] double load_on_cores_of(Id pool) const;

  const Model& model;
  const std::vector<Contention>& contention;
  const Flow& flow;
  const std::vector<Ticks>& responses;

private:
  struct Line {
    double burst = 0;
    double rate = 0;

    [[nodiscard]] Ticks at(Ticks window) const;
  };

  std::vector<Ticks> in_busy_period_;
  std::vector<double> pool_loads_;                   // As far as their threads can carry them,
  std::map<const SharedCores*, double> core_loads_;  // and summed.
  std::vector<bool> is_in_one_group_;                // By join.
  std::vector<Line> lines_;                          // By pool; empty if the model is small.
  std::map<const SharedCores*, Line> totals_;        // For cores that many pools share.
};

/// Callbacks of a pool whose calls never overlap: an exclusive group, or a task, which never
/// overlaps with itself. Each other callback of a reentrant group counts as a group of its own.
struct Group {
  Ids members{};
  bool exclusive = true;
  std::vector<Interferer> interferers{};
};
/// Leaves out the callbacks that nothing releases.
std::vector<Group> groups_of(const Contention& pool, const Model& model, const Flow& flow);

}  // namespace tactus::analysis
