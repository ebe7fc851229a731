#pragma once

#include "analysis/flow.hpp"

namespace tactus::analysis {

/// An upper limit of a time, and how it was found.
struct Limit {
  Ticks time = unbounded;
  const char* method = "";
};

/// Under `edf`: the latest that each event of a callback is due, counted from its release.
struct Due {
  Ticks within = unbounded;
  bool may_be_sooner = false;  ///< A chain's deadline counts from the release of its first stage.
};
/// One for each callback.
std::vector<Due> find_dues(const Model& model);

/// The formula of a pool's order, fitted to how the scheduler decides, for each of `members`.
/// The pool has one thread, which no other pool holds up. `responses` has the bounds so far, and
/// `flow` has been spread with them.
std::vector<Limit> limits_by_order(const Model& model, const Ids& members, const Flow& flow,
                                   const std::vector<Ticks>& responses,
                                   const std::vector<Due>& dues, Supply supply);

/// Whether `a` comes before `b` by kind and creation. The published formulas allow `a` one more
/// call for that. `round_robin` needs no such allowance, since a callback never starts again before
/// one that waited when it ended. So the formulas also hold where that rule swaps the two.
inline bool leads(const Callback& a, const Callback& b) {
  return std::pair(a.info.kind, a.creation) < std::pair(b.info.kind, b.creation);
}

}  // namespace tactus::analysis
