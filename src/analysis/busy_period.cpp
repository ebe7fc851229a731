#include "analysis/busy_period.hpp"

#include <unordered_set>

namespace tactus::analysis {

Ids parts_of(const Ids& members, const Model& model, const Flow& flow) {
  Ids parts = members;
  std::unordered_set<Id> gates;
  const auto include = [&](Id id) {
    if (id != none && model.is_gate(id) && gates.insert(id).second) parts.push_back(id);
  };
  for (const Id member : members) include(model.callbacks[member].join);
  for (std::size_t done = 0; done < parts.size();) {
    for (const Id input : model.inputs(parts[done++])) include(input);
  }
  std::ranges::sort(parts, {}, [&](Id id) { return flow.position(id); });
  return parts;
}

void BusyPeriod::choose(Id pool) {
  pool_ = pool;
  threads_ = static_cast<Ticks>(model_.pools[pool].threads);
  parts_ = parts_of(others_.contention[pool].members, model_, flow_);
}

Ticks BusyPeriod::length(int priority) {
  priority_ = priority;
  find_blocking();
  const Supply supply = supply_of(model_.pools[pool_]);
  return Search(most_steps).least(1, [&](Ticks window) { return time_for(supply, work(window)); });
}

void BusyPeriod::find_blocking() {
  less_urgent_.clear();
  blocking_.clear();
  first_blocking_ = 0;
  bool is_any_reentrant = false;
  for (const Id id : others_.contention[pool_].members) {
    const Callback& callback = model_.callbacks[id];
    if (callback.priority >= priority_ || flow_.rate(id) == 0) continue;
    less_urgent_.push_back(id);
    first_blocking_ = std::max(first_blocking_, callback.cost);
    is_any_reentrant = is_any_reentrant || !callback.exclusive;
    if (threads_ == 1 || !callback.exclusive) continue;
    blocking_[callback.group] = std::max(blocking_[callback.group], callback.cost);
  }
  const bool can_fill_all = is_any_reentrant || std::ssize(blocking_) >= threads_;
  if (threads_ > 1 && !can_fill_all) first_blocking_ = 0;
}

Ticks BusyPeriod::work(Ticks window) {
  Ticks sum = 0;
  for (const Id id : parts_) {
    counts_[id] = count(id, window);
    if (flow_.thins_out(id)) {
      Ticks firing = 0;
      for (const Id member : model_.inputs(id)) {
        const Callback& each = model_.callbacks[member];
        if (each.pool != pool_ || each.priority < priority_) continue;
        firing = std::max(firing, each.cost - 1);
      }
      sum = plus(sum, model_.gate(id).firings.of(counts_[id], firing));
    }
    if (model_.is_gate(id)) continue;
    const Callback& callback = model_.callbacks[id];
    if (callback.priority < priority_) continue;
    sum = plus(sum, flow_.work(id, counts_[id]));
    if (const auto blocking = blocking_.find(callback.group); blocking != blocking_.end()) {
      sum = plus(sum, times(blocking->second, counts_[id]));
    }
  }
  for (const Interferer& each : others_.contention[pool_].interferers) {
    sum = plus(sum, others_.barring(each, window));
  }
  return plus(sum, first_blocking_, without_a_core(window));
}

Ticks BusyPeriod::without_a_core(Ticks window) const {
  const auto& cores = others_.contention[pool_].cores;
  if (!cores) return 0;
  std::vector<Share> shares = others_.on_cores_of(pool_, window);
  if (threads_ > 1) shares.push_back({others_.of(less_urgent_, {window}), threads_ - 1});
  return all_busy_time(std::move(shares), cores->count);
}

// A callback's releases or a gate's outputs, from those of its inputs.
Ticks BusyPeriod::count(Id id, Ticks window) const {
  if (flow_.position(id) == none) return unbounded;
  // Messages that were sent before the period can still be in transport.
  if (model_.is_gate(id) && model_.gate(id).transport > 0) return demand(flow_.outputs(id), window);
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
  if (flow_.thins_out(id)) {
    // Less urgent firings that overlap can have begun before the period.
    const bool are_all_within = flow_.takes_turns(id) || less_urgent_.empty();
    return are_all_within ? std::min(most, plus(fewest, 1)) : demand(flow_.outputs(id), window);
  }
  if (model_.is_gate(id)) {
    return sum == unbounded || sum == 0 ? sum : (sum - 1) / model_.gate(id).every + 1;
  }
  if (!model_.callbacks[id].arrivals) return sum;
  return plus(sum, analysis::releases(flow_.arrivals(id), window));
}

Ticks BusyPeriod::outputs(Id id, Ticks window) const {
  if (model_.is_gate(id)) return counts_[id];
  const Callback& callback = model_.callbacks[id];
  if (callback.pool != pool_ || callback.hold > 0) return demand(flow_.outputs(id), window);
  if (callback.priority >= priority_) return counts_[id];
  if (threads_ > 1) return demand(flow_.outputs(id), window);
  return flow_.rate(id) > 0 ? 1 : 0;  // Less urgent work only ends the call that it had begun.
}

}  // namespace tactus::analysis
