#include "analysis/contention.hpp"

#include <map>
#include <set>
#include <tuple>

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

// `may_inherit`: through a shared group, a pool's threads can get a higher priority than their own.
SharedCores cores_of(const Pool& own, const Model& model, const std::vector<bool>& may_inherit) {
  const std::vector<int>& cpus = own.os.cpus;
  const auto pinned = static_cast<Ticks>(std::set(cpus.begin(), cpus.end()).size());
  SharedCores cores{std::min(model.cores, cpus.empty() ? unbounded : pinned)};
  for (Id id = 0; id < model.pools.size(); ++id) {
    const Pool& rival = model.pools[id];
    const bool preempts = os_priority_of(rival.os) >= os_priority_of(own.os) || may_inherit[id];
    const bool meets = cpus.empty() || rival.os.cpus.empty()
                           ? model.cores != unbounded
                           : std::ranges::find_first_of(cpus, rival.os.cpus) != cpus.end();
    if (rival.machine != own.machine || !preempts || !meets) continue;
    cores.pools.push_back(id);
    cores.threads = plus(cores.threads, static_cast<Ticks>(rival.threads));
  }
  return cores;
}

void share_cores(const Model& model, const std::vector<bool>& may_inherit,
                 std::vector<Contention>& pools) {
  // Thousands of pools can have the same rivals.
  std::map<std::tuple<Id, int, std::vector<int>>, std::shared_ptr<const SharedCores>> known;
  for (Id id = 0; id < pools.size(); ++id) {
    const Pool& pool = model.pools[id];
    // The kernel keeps a reservation whoever else runs.
    if (pools[id].reserved || (pool.os.cpus.empty() && model.cores == unbounded)) continue;
    auto& cores = known[{pool.machine, os_priority_of(pool.os), pool.os.cpus}];
    if (!cores) cores = std::make_shared<SharedCores>(cores_of(pool, model, may_inherit));
    if (cores->threads > cores->count) pools[id].cores = cores;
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
  std::vector<bool> shares_group(pools.size());
  for (const MembersByPool& by_pool : groups) {
    for (const auto& entry : by_pool) shares_group[entry.first] = true;
  }
  share_cores(model, shares_group, pools);
  std::vector<bool> preempted(pools.size());
  for (Id id = 0; id < pools.size(); ++id) preempted[id] = !pools[id].undisturbed();
  for (const MembersByPool& by_pool : groups) add_group_rivals(model, by_pool, preempted, pools);
  return pools;
}

Ticks parallelism(const Pool& pool, const Contention& contention) {
  return std::min(static_cast<Ticks>(pool.threads),
                  contention.cores ? contention.cores->count : unbounded);
}

Supply supply_of(const Pool& pool) {
  if (pool.os.policy != OsPolicy::deadline) return {};
  return {pool.os.runtime.count(), pool.os.period.count()};
}

}  // namespace tactus::analysis
