#pragma once

#include <memory>

#include "analysis/model.hpp"

namespace tactus::analysis {

/// A callback of another pool that can keep an exclusive group from a pool.
struct Interferer {
  Id id;
  /// It can bar the group for as long as it waits or runs, and not only for its own work.
  bool while_waiting;
};

/// The cores that a pool may use, and all pools that the OS may run there in its place. A thread
/// that could run is without a core only while each of these cores runs a thread of those pools.
struct SharedCores {
  Ticks count = 0;
  Ids pools{};  ///< With the pool itself.
  Ticks threads = 0;
};

/// Who competes for the threads, the cores and the groups of one pool.
struct Contention {
  Ids members;
  std::vector<Interferer> interferers;
  std::shared_ptr<const SharedCores> cores;  ///< Null if each of its threads always has one.
  bool reserved = false;                     ///< The OS gives it only a share of a core.

  /// Its threads work whenever one of its callbacks may start.
  [[nodiscard]] bool undisturbed() const { return interferers.empty() && !cores && !reserved; }
};

/// One for each pool. Unless the model says how many cores there are, each thread of a pool that
/// is not pinned is taken to have its own.
std::vector<Contention> find_contention(const Model& model);

/// How many calls of a pool can make progress at once.
Ticks parallelism(const Pool& pool, const Contention& contention);

/// What the OS guarantees a pool; the budget is zero if that is not known.
Supply supply_of(const Pool& pool);

}  // namespace tactus::analysis
