#include "analysis/busy_period.hpp"

#include <unordered_set>

namespace tactus::analysis {

void BusyPeriod::choose(const Pool& pool, const Contention& contention) {
  contention_ = &contention;
  supply_ = supply_of(pool);
  parts_ = contention.members;
  std::unordered_set<Id> gates;
  const auto include = [&](Id id) {
    if (id != none && model_.is_gate(id) && gates.insert(id).second) parts_.push_back(id);
  };
  for (const Id member : contention.members) include(model_.callbacks[member].join);
  for (std::size_t done = 0; done < parts_.size();) {
    for (const Id input : model_.inputs(parts_[done++])) include(input);
  }
  std::ranges::sort(parts_, {}, [&](Id id) { return flow_.position(id); });
}

Ticks BusyPeriod::length(int priority) {
  priority_ = priority;
  return Search(most_steps).least(1, [&](Ticks window) { return time_for(supply_, work(window)); });
}

Ticks BusyPeriod::work(Ticks window) {
  Ticks sum = 0;
  Ticks blocking = 0;
  for (const Id id : parts_) {
    counts_[id] = count(id, window);
    if (flow_.thins_out(id)) {
      Ticks firing = 0;
      for (const Id member : model_.inputs(id)) {
        const Callback& each = model_.callbacks[member];
        const bool counts = each.pool == model_.callbacks[contention_->members[0]].pool;
        if (counts && each.priority >= priority_) firing = std::max(firing, each.cost - 1);
      }
      sum = plus(sum, times(firing, counts_[id]));
    }
    if (model_.is_gate(id)) continue;
    const Callback& callback = model_.callbacks[id];
    if (callback.priority < priority_) {
      if (flow_.rate(id) > 0) blocking = std::max(blocking, callback.cost);
    } else {
      const bool join_pays = callback.join != none && flow_.thins_out(callback.join);
      sum = plus(sum, times(join_pays ? 1 : callback.cost, counts_[id]));
    }
  }
  for (const auto& [id, while_waiting] : contention_->interferers) {
    const Ticks calls = demand(flow_.releases(id), plus(window, responses_[id]));
    sum = plus(sum, times(calls, while_waiting ? responses_[id] : model_.callbacks[id].cost));
  }
  return plus(sum, blocking);
}

// A callback's releases or a gate's outputs, from those of its inputs.
Ticks BusyPeriod::count(Id id, Ticks window) const {
  if (flow_.position(id) == none) return unbounded;
  Ticks sum = 0;
  Ticks fewest = unbounded;
  Ticks most = 0;
  for (const Id input : model_.inputs(id)) {
    const Ticks each = outputs(input, window);
    sum = plus(sum, each);
    fewest = std::min(fewest, each);
    most = std::max(most, each);
  }
  // The first firing needs one new message, and each later one a new message on every input.
  if (flow_.thins_out(id)) return std::min(most, plus(fewest, 1));
  if (model_.is_gate(id) || !model_.callbacks[id].arrivals) return sum;
  return plus(sum, analysis::releases(*model_.callbacks[id].arrivals, window));
}

Ticks BusyPeriod::outputs(Id id, Ticks window) const {
  if (model_.is_gate(id)) return counts_[id];
  const Callback& callback = model_.callbacks[id];
  if (callback.pool != model_.callbacks[contention_->members[0]].pool || callback.hold > 0) {
    return demand(flow_.outputs(id), window);
  }
  if (callback.priority >= priority_) return counts_[id];
  return flow_.rate(id) > 0 ? 1 : 0;  // Less urgent work only ends the call that it had begun.
}

}  // namespace tactus::analysis
