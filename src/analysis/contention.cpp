#include "analysis/contention.hpp"

#include <map>

#include "os/thread.hpp"

namespace tactus::analysis {
namespace {

using detail::os::os_priority_of;
using Lanes = std::map<Id, Ids>;  // The members of a group, by pool.

std::vector<Lanes> shared_groups(const Model& model) {
  std::map<Id, Lanes> groups;
  for (Id id = 0; id < model.callbacks.size(); ++id) {
    const Callback& callback = model.callbacks[id];
    if (callback.exclusive) groups[callback.group][callback.pool].push_back(id);
  }
  std::vector<Lanes> shared;
  for (auto& [group, lanes] : groups) {
    if (lanes.size() > 1) shared.push_back(std::move(lanes));
  }
  return shared;
}

void add_cpu_rivals(const Model& model, std::vector<Contention>& pools) {
  for (Id own = 0; own < pools.size(); ++own) {
    const ThreadPolicy& os = model.pools[own].os;
    // The kernel keeps a reservation whoever else runs.
    if (os.cpus.empty() || pools[own].reserved) continue;
    for (Id other = 0; other < pools.size(); ++other) {
      const ThreadPolicy& rival = model.pools[other].os;
      // Through a shared group, a thread can inherit a higher priority than its own.
      const bool preempts =
          os_priority_of(rival) >= os_priority_of(os) || pools[other].shares_group;
      if (other == own || !preempts) continue;
      if (std::ranges::find_first_of(os.cpus, rival.cpus) == os.cpus.end()) continue;
      for (const Id id : pools[other].members) pools[own].intruders.push_back({id, false});
    }
  }
}

// A free group is offered to one pool: by the urgency of its threads, then by its first waiter's
// priority. It stays barred to the others until that pool has got round to it.
void add_group_rivals(const Model& model, const Lanes& lanes, const std::vector<bool>& preempted,
                      std::vector<Contention>& pools) {
  const auto claim = [&](Id id) {
    const Callback& callback = model.callbacks[id];
    return std::pair(os_priority_of(model.pools[callback.pool].os), callback.priority);
  };
  for (const auto& [own, members] : lanes) {
    const auto weakest = claim(std::ranges::min(members, {}, claim));
    for (const auto& [other, rivals] : lanes) {
      if (other == own) continue;
      for (const Id id : rivals) {
        pools[own].intruders.push_back({id, claim(id) >= weakest || preempted[other]});
      }
    }
  }
}

}  // namespace

std::vector<Contention> find_contention(const Model& model) {
  std::vector<Contention> pools(model.pools.size());
  for (Id id = 0; id < model.callbacks.size(); ++id) {
    pools[model.callbacks[id].pool].members.push_back(id);
  }
  for (Id id = 0; id < pools.size(); ++id) {
    pools[id].reserved = model.pools[id].os.policy == OsPolicy::deadline;
  }
  const std::vector<Lanes> groups = shared_groups(model);
  for (const Lanes& lanes : groups) {
    for (const auto& lane : lanes) pools[lane.first].shares_group = true;
  }
  add_cpu_rivals(model, pools);
  std::vector<bool> preempted(pools.size());
  for (Id id = 0; id < pools.size(); ++id) preempted[id] = !pools[id].undisturbed();
  for (const Lanes& lanes : groups) add_group_rivals(model, lanes, preempted, pools);
  return pools;
}

Supply supply_of(const Pool& pool) {
  if (pool.os.policy != OsPolicy::deadline) return {};
  return {pool.os.runtime.count(), pool.os.period.count()};
}

}  // namespace tactus::analysis
