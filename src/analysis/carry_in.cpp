#include "analysis/carry_in.hpp"

namespace tactus::analysis {

/// The three cases in one window.
class CarryIn::Cases {
public:
  /// `most_ahead` has an entry for each member of each group, in their order.
  Cases(const CarryIn& pool, std::span<const Ids> stages, const std::vector<Ticks>& most_ahead,
        Ticks length)
      : pool_(pool), work_(pool.work_), length_(length) {
    auto most = most_ahead.begin();
    loads_.reserve(pool.groups_.size());
    for (const Group& group : pool.groups_) {
      Load& load = loads_.emplace_back();
      for (const Id id : group.members) {
        const Ticks ahead = add_by_order(id, *most++, load);
        if (!work_.model.callbacks[id].exclusive) reentrant_ahead_ = plus(reentrant_ahead_, ahead);
      }
      load.all = work_.of(group.members, {length, true});
      load.ahead = std::min(load.ahead, load.all);
      for (const Interferer& each : group.interferers) add(each, load);
      load.threads = group.exclusive ? 1 : std::min(load.threads, pool.threads_);
    }
    for (const Ids& stage : stages) add_stage(stage);
    // While a call waits for a thread, nothing of its own exclusive group runs.
    if (stages.size() == 1 && is_one_group(stages[0]) && group(stages[0][0]).exclusive) {
      load(stages[0][0]) = {};
    }
  }

  [[nodiscard]] Ticks total() const {
    std::vector<Share> others;
    others.reserve(loads_.size());
    for (const Load& load : loads_)
      others.push_back({excess(load.all, load.counted), load.threads});
    const Ticks threads = pool_.threads_;
    const Ticks all_busy = std::min(all_busy_time(others, threads), all_busy_by_order());
    const auto& cores = work_.contention[pool_.pool_].cores;
    Ticks own_work = 0;
    for (const Share& each : others) own_work = plus(own_work, each.work);
    if (!cores) {
      // Whichever branch a pass takes, the work that case 1 has for it cannot also fill threads.
      const Ticks rest = excess(own_work, shares_group_ ? 0 : in_branches_);
      return plus(in_group_, std::min(all_busy, rest == unbounded ? rest : rest / threads));
    }
    std::vector<Share> on_cores = work_.on_cores_of(pool_.pool_, length_);
    others.insert(others.end(), on_cores.begin(), on_cores.end());
    on_cores.push_back({own_work, threads - 1});
    const Ticks apart =
        plus(threads <= cores->count ? all_busy : 0, all_busy_time(on_cores, cores->count));
    return plus(in_group_, std::min(apart, all_busy_time(others, std::min(threads, cores->count))));
  }

private:
  // Of a group.
  struct Load {
    Ticks all = 0;
    Ticks threads = 0;
    Ticks ahead = 0;  // The work that the order may put first, less what case 1 has taken,
    Ticks calls_ahead = 0;
    Ticks behind = 0;   // and the longest call of the rest.
    Ticks counted = 0;  // The work that case 1 has taken.
    // Of other pools: for how long and how often they can keep the group ahead of this one, and
    // the longest call of the rest.
    Ticks barred = 0;
    Ticks bars = 0;
    Ticks behind_elsewhere = 0;
  };

  [[nodiscard]] Ticks cost(Id id) const { return work_.model.callbacks[id].cost; }
  [[nodiscard]] const Group& group(Id id) const { return pool_.groups_[pool_.group_of_.at(id)]; }
  Load& load(Id id) { return loads_[pool_.group_of_.at(id)]; }
  [[nodiscard]] bool is_one_group(const Ids& stage) const {
    return std::ranges::all_of(stage, [&](Id id) { return &group(id) == &group(stage[0]); });
  }

  // Returns the calls that it has put ahead.
  Ticks add_by_order(Id id, Ticks most_ahead, Load& load) const {
    const Ticks calls = work_.calls(id, {length_, true});
    const Ticks ahead = std::min(calls, most_ahead);
    load.threads = plus(load.threads, calls);
    load.ahead = plus(load.ahead, times(ahead, cost(id)));
    load.calls_ahead = plus(load.calls_ahead, ahead);
    if (ahead < calls) load.behind = std::max(load.behind, cost(id));
    return ahead;
  }

  void add(const Interferer& interferer, Load& load) const {
    if (interferer.while_waiting) {
      load.barred = plus(load.barred, work_.barring(interferer, length_));
      load.bars = plus(load.bars, work_.calls(interferer.id, {length_}));
    } else {
      load.behind_elsewhere = std::max(load.behind_elsewhere, cost(interferer.id));
    }
  }

  // What can have the group of `id` while a call of the stage waits for it or runs.
  [[nodiscard]] Load load_in_group(Id id, const Ids& stage) const {
    Load load;
    if (!group(id).exclusive) {
      load.ahead = cost(id);
      return load;
    }
    for (const Id other : group(id).members) {
      Ticks most = 0;
      for (const Id member : stage) {
        if (&group(member) != &group(id)) continue;
        most = std::max(most, pool_.overtaking_.calls_ahead(member, other));
      }
      add_by_order(other, most, load);
    }
    // Only the call that runs at the release can be from behind.
    if (pool_.overtaking_.counts_running_calls()) load.behind = 0;
    return load;
  }

  // Case 1.
  void add_stage(const Ids& stage) {
    const bool is_certain = is_one_group(stage);
    Ticks longest = 0;
    Ticks most_ready = 1;
    for (const Id id : stage) {
      Load& its = load(id);
      const Load here = load_in_group(id, stage);
      const Ticks wanted = plus(its.counted, here.ahead, here.behind);
      const Ticks counted = std::min(wanted, its.all);
      const Ticks more = counted == unbounded ? unbounded : counted - its.counted;
      const Ticks longer_elsewhere =
          excess(its.behind_elsewhere, wanted <= its.all ? here.behind : 0);
      longest = std::max(longest, plus(more, its.barred, longer_elsewhere));
      // It becomes ready again after each call that has had its group.
      most_ready = std::max(most_ready, plus(here.calls_ahead, its.bars));
      // A call of a reentrant group takes the whole group to a local queue.
      if (!work_.model.callbacks[id].exclusive && pool_.overtaking_.out_of_order() > 0) {
        most_ready = std::max(most_ready, reentrant_ahead_);
      }
      shares_group_ = shares_group_ || !group(id).interferers.empty();
      if (!is_certain) continue;
      its.counted = counted;
      its.ahead = wanted <= its.all ? excess(its.ahead, here.ahead) : 0;
      break;
    }
    in_group_ = plus(in_group_, longest);
    if (!is_certain) in_branches_ = plus(in_branches_, longest);
    times_ready_ = plus(times_ready_, most_ready);
  }

  // Case 2, from the calls that are ranked ahead and those that are carried in.
  [[nodiscard]] Ticks all_busy_by_order() const {
    std::vector<Share> shares;
    std::vector<Share> carried;
    for (const Load& load : loads_) {
      shares.push_back({load.ahead, load.threads});
      if (load.behind > 0) carried.push_back({load.behind, load.threads});
    }
    std::ranges::sort(carried, std::greater(), &Share::work);
    const Ticks out_of_order = pool_.overtaking_.out_of_order();
    // After a call of another pool, or in a local queue, no thread need be free.
    const Ticks times_with_all = shares_group_ || out_of_order > 0 ? times_ready_ : 1;
    Ticks left = pool_.threads_;
    for (const auto [call, most] : carried) {
      const Ticks before_last = std::min(most, left - 1);
      shares.push_back({times(times(call, times_ready_), before_last), before_last});
      if (most >= left) {
        shares.push_back({times(call, times_with_all), 1});
        break;
      }
      left -= most;
    }
    return plus(times(out_of_order, times_ready_), all_busy_time(shares, pool_.threads_));
  }

  const CarryIn& pool_;
  const WindowWork& work_;
  const Ticks length_;
  std::vector<Load> loads_;
  Ticks reentrant_ahead_ = 0;
  Ticks in_group_ = 0;
  Ticks in_branches_ = 0;  // The part of that which no group has as `counted`.
  Ticks times_ready_ = 0;
  bool shares_group_ = false;
};

CarryIn::CarryIn(const WindowWork& work, const std::vector<Due>& dues, Id pool)
    : work_(work),
      pool_(pool),
      threads_(static_cast<Ticks>(work.model.pools[pool].threads)),
      overtaking_(work, dues, pool),
      groups_(groups_of(work.contention[pool], work.model, work.flow)) {
  for (std::size_t i = 0; i < groups_.size(); ++i) {
    for (const Id id : groups_[i].members) group_of_[id] = i;
  }
}

// The depth of its queue would still bound such a callback, but only because it loses messages.
bool CarryIn::is_overloaded(Id id) const {
  double sum = 0;
  for (const Group& group : groups_) {
    double load = 0;
    for (const Id other : group.members) {
      if (overtaking_.calls_ahead(id, other) > 0) load += work_.flow.load(other);
    }
    if (group.exclusive && load >= 1 && &group == &groups_[group_of_.at(id)]) return true;
    sum += group.exclusive ? std::min(load, 1.0) : load;
  }
  const auto& cores = work_.contention[pool_].cores;
  return sum >= static_cast<double>(threads_) ||
         (cores && sum + work_.load_on_cores_of(pool_) >= static_cast<double>(cores->count));
}

Ticks CarryIn::of(std::span<const Ids> stages) const {
  const Id first = stages[0][0];
  const bool is_one_call = stages.size() == 1 && stages[0].size() == 1;
  if (is_one_call && is_overloaded(first)) return unbounded;
  std::vector<Ticks> most_ahead;
  for (const Group& group : groups_) {
    for (const Id other : group.members) {
      Ticks& sum = most_ahead.emplace_back(0);
      for (const Ids& stage : stages) {
        Ticks most = 0;
        for (const Id id : stage) most = std::max(most, overtaking_.calls_ahead(id, other));
        sum = plus(sum, most);
      }
    }
  }
  // Nothing delays a call that has started on a core of its own, so the window can close there.
  // That needs its whole cost to be in the sum, which a join or a curve can take away from.
  const Callback& callback = work_.model.callbacks[first];
  const bool ends_at_start = is_one_call && callback.join == none && callback.curve.lines.empty() &&
                             !work_.contention[pool_].cores;
  return Search(most_steps).least(1, [&](Ticks time) {
    const Ticks length = plus(excess(time, ends_at_start ? callback.cost : 0), 1);
    return Cases(*this, stages, most_ahead, length).total();
  });
}

}  // namespace tactus::analysis
