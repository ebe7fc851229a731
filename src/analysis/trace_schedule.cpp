#include "analysis/trace_schedule.hpp"

#include <set>

#include "config/schedule.hpp"

namespace tactus::analysis {
namespace {

using recording::Recording;

void add_pools(const Recording& trace, Schedule& schedule) {
  std::map<std::string, const recording::Pool*> firsts;
  for (const recording::Pool& pool : trace.pools) {
    PoolOptions& options = schedule.pools[pool.name];
    const auto [first, is_new] = firsts.try_emplace(pool.name, &pool);
    if (is_new) {
      options = {.threads = pool.threads, .os = policy_of(pool)};
      for (const auto order : {orders::round_robin, orders::fifo, orders::priority, orders::edf}) {
        if (pool.order == order()->name()) options.order = order;
      }
    }
    if (pool.threads != first->second->threads) options.threads = 0;
    if (pool.order != first->second->order) options.order = nullptr;
  }
}

}  // namespace

ThreadPolicy policy_of(const recording::Pool& pool) {
  ThreadPolicy os{.os_priority = pool.os_priority, .cpus = pool.cpus};
  using enum OsPolicy;
  for (const OsPolicy policy : {other, batch, idle, fifo, round_robin, deadline}) {
    if (pool.policy == detail::to_string(policy)) os.policy = policy;
  }
  return os;
}

std::vector<std::vector<Ids>> stages_of_chains(const Recording& trace) {
  std::vector<std::map<recording::Index, Ids>> members(trace.chains.size());
  for (Id id = 0; id < trace.callbacks.size(); ++id) {
    for (const auto [chain, stage] : trace.callbacks[id].links) members[chain][stage].push_back(id);
  }
  std::vector<std::vector<Ids>> chains(members.size());
  for (std::size_t chain = 0; chain < chains.size(); ++chain) {
    for (recording::Index stage = 0; stage < trace.chains[chain].stages; ++stage) {
      if (chains[chain].emplace_back(members[chain][stage]).empty()) break;
    }
  }
  return chains;
}

Selector selector_of(const CallbackInfo& callback) {
  if (callback.kind == CallbackKind::timer) return Selector::timer(callback.node, callback.period);
  if (callback.kind == CallbackKind::waitable && callback.name.empty()) {
    return {callback.node, callback.kind};
  }
  return {callback.node, callback.kind, callback.name};
}

Schedule schedule_of(const Recording& trace) {
  Schedule schedule;
  add_pools(trace, schedule);
  std::set<std::string> selectors;
  for (const recording::Callback& each : trace.callbacks) {
    if (each.pool == recording::none || each.info.node.empty()) continue;
    const Rule rule{selector_of(each.info), each.stage > 0 ? 0 : each.priority, each.deadline,
                    trace.pools[each.pool].name};
    const bool says_nothing =
        rule.priority == 0 && rule.deadline == forever && rule.pool == detail::default_pool;
    if (!says_nothing && selectors.insert(to_string(rule.selector)).second) {
      schedule.callbacks.push_back(rule);
    }
  }
  const std::vector<std::vector<Ids>> stages = stages_of_chains(trace);
  std::set<std::string> names;
  for (std::size_t i = 0; i < stages.size(); ++i) {
    tactus::Chain chain{
        trace.chains[i].name, {}, trace.chains[i].priority, trace.chains[i].deadline};
    for (const Ids& stage : stages[i]) {
      auto& branches = chain.path.emplace_back();
      for (const Id id : stage) branches.push_back(selector_of(trace.callbacks[id].info));
    }
    if (!detail::validate(chain, schedule) && names.insert(chain.name).second) {
      schedule.chains.push_back(std::move(chain));
    }
  }
  return schedule;
}

}  // namespace tactus::analysis
