#pragma once

#include "analysis/model.hpp"

namespace tactus::analysis {

/// A callback of another pool that can keep a pool from its work.
struct Interferer {
  Id id;
  /// It can bar a group for as long as it waits or runs, and not only for its own work.
  bool while_waiting;
};

/// Who competes for the thread, the CPUs and the groups of one pool.
struct Contention {
  Ids members;
  std::vector<Interferer> interferers;
  bool shares_group = false;
  bool reserved = false;  ///< The OS gives it only a share of a core.

  /// Its thread works whenever one of its callbacks waits.
  [[nodiscard]] bool undisturbed() const { return interferers.empty() && !reserved; }
};

/// One for each pool. Pools that are not pinned to the same CPU are taken to have a core each.
std::vector<Contention> find_contention(const Model& model);

/// What the OS guarantees a pool; the budget is zero if that is not known.
Supply supply_of(const Pool& pool);

}  // namespace tactus::analysis
