#include "analysis/contention.hpp"

#include <map>

#include "os/thread.hpp"

namespace tactus::analysis {
namespace {

using detail::os::os_priority_of;
using MembersByPool = std::map<Id, Ids>;  // The members of a group, by pool.

std::vector<MembersByPool> shared_groups(const Model& model) {
  std::map<Id, MembersByPool> groups;
  for (Id id = 0; id < model.callbacks.size(); ++id) {
    const Callback& callback = model.callbacks[id];
    if (callback.exclusive) groups[callback.group][callback.pool].push_back(id);
  }
  std::vector<MembersByPool> shared;
  for (auto& [group, by_pool] : groups) {
    if (by_pool.size() > 1) shared.push_back(std::move(by_pool));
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
      for (const Id id : pools[other].members) pools[own].interferers.push_back({id, false});
    }
  }
}

// A free group goes to one pool: by the OS priority of its threads, then by its first waiter's
// priority. The other pools cannot have the group until that pool has run it.
void add_group_rivals(const Model& model, const MembersByPool& by_pool,
                      const std::vector<bool>& preempted, std::vector<Contention>& pools) {
  const auto claim = [&](Id id) {
    const Callback& callback = model.callbacks[id];
    return std::pair(os_priority_of(model.pools[callback.pool].os), callback.priority);
  };
  for (const auto& [own, members] : by_pool) {
    const auto weakest = claim(std::ranges::min(members, {}, claim));
    for (const auto& [other, rivals] : by_pool) {
      if (other == own) continue;
      for (const Id id : rivals) {
        pools[own].interferers.push_back({id, claim(id) >= weakest || preempted[other]});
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
  const std::vector<MembersByPool> groups = shared_groups(model);
  for (const MembersByPool& by_pool : groups) {
    for (const auto& entry : by_pool) pools[entry.first].shares_group = true;
  }
  add_cpu_rivals(model, pools);
  std::vector<bool> preempted(pools.size());
  for (Id id = 0; id < pools.size(); ++id) preempted[id] = !pools[id].undisturbed();
  for (const MembersByPool& by_pool : groups) add_group_rivals(model, by_pool, preempted, pools);
  return pools;
}

Supply supply_of(const Pool& pool) {
  if (pool.os.policy != OsPolicy::deadline) return {};
  return {pool.os.runtime.count(), pool.os.period.count()};
}

}  // namespace tactus::analysis
