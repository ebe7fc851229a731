#include "analysis/longest_path.hpp"

#include "analysis/busy_period.hpp"

namespace tactus::analysis {
namespace {

constexpr int most_steps = 200;

}  // namespace

LongestPath::LongestPath(const WindowWork& work, Id pool)
    : threads_(parallelism(work.model.pools[pool], work.contention[pool])) {
  const std::vector<Group> groups = groups_of(work.contention[pool], work.model, work.flow);
  const Ids parts = parts_of(work.contention[pool].members, work.model, work.flow);
  // If no window is long enough for whole paths, one may still be for single calls.
  for (const auto kind : {&Weight::path, &Weight::own}) {
    const Ticks found = Search(most_steps).least(1, [&](Ticks time) {
      window_ = plus(time, 1);
      return time_for_path(weigh(work, pool, groups, parts).*kind);
    });
    if (found != unbounded) return;
  }
}

// Returns the largest weights.
LongestPath::Weight LongestPath::weigh(const WindowWork& work, Id pool,
                                       const std::vector<Group>& groups, const Ids& parts) {
  const Model& model = work.model;
  all_work_ = 0;
  for (const Group& group : groups) {
    Ticks its = work.of(group.members, {window_, true});
    for (const Interferer& each : group.interferers) its = plus(its, work.barring(each, window_));
    all_work_ = plus(all_work_, its);
    for (const Id id : group.members) {
      weights_[id].own = group.exclusive ? its : model.callbacks[id].cost;
    }
  }
  if (work.contention[pool].cores) {
    for (const Share& each : work.on_cores_of(pool, window_)) {
      all_work_ = plus(all_work_, each.work);
    }
  }
  Weight largest;
  for (const Id id : parts) {
    Ticks before = work.flow.position(id) == none ? unbounded : 0;
    for (const Id input : model.inputs(id)) {
      const auto known = weights_.find(input);
      if (known != weights_.end()) before = std::max(before, known->second.path);
    }
    Weight& weight = weights_[id];
    weight.path = plus(before, weight.own);
    largest = {std::max(largest.own, weight.own), std::max(largest.path, weight.path)};
  }
  return largest;
}

Ticks LongestPath::time_for_path(Ticks weight) const {
  if (weight >= all_work_ || all_work_ == unbounded) return all_work_;
  return weight + (all_work_ - weight) / threads_;
}

// What has not ended within the window would have needed more work than the window holds.
Ticks LongestPath::bound(Ticks weight) const {
  const Ticks time = time_for_path(weight);
  return time < window_ ? time : unbounded;
}

Ticks LongestPath::of(std::span<const Ids> stages) const {
  Ticks sum = 0;
  for (const Ids& stage : stages) {
    Ticks heaviest = 0;
    for (const Id id : stage) heaviest = std::max(heaviest, weights_.at(id).own);
    sum = plus(sum, heaviest);
  }
  return bound(sum);
}

}  // namespace tactus::analysis
