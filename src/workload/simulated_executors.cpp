#include "workload/simulated_executors.hpp"

#include "config/matching.hpp"
#include "config/schedule.hpp"

namespace tactus::workload {
namespace {

using detail::default_pool;

PoolOptions options_of(const Schedule& schedule, const std::string& name) {
  const auto found = schedule.pools.find(name);
  return found != schedule.pools.end() ? found->second : PoolOptions{};
}

// As the executor would make it.
PoolOptions pool_of(const Schedule& schedule, const std::string& name,
                    const ExecutorSpec& executor) {
  PoolOptions pool = options_of(schedule, name);
  if (pool.threads == 0) pool.threads = name == default_pool ? executor.threads : 1;
  if (!pool.order) pool.order = options_of(schedule, default_pool).order;
  if (!pool.order) pool.order = executor.is_fifo ? orders::fifo : orders::round_robin;
  return pool;
}

// What the schedule says about each callback of a node, as a rule for that callback alone.
std::vector<Rule> rules_for(const NodeSpec& node, detail::Matcher& matcher) {
  std::map<std::string_view, std::vector<CallbackInfo>> groups;
  for (const CallbackSpec& each : node.callbacks) {
    groups[each.group].push_back(each.info);
    if (each.call)
      groups[each.group].push_back({CallbackKind::client, node.name, each.call->topic});
  }
  std::vector<Rule> rules;
  std::vector<Rule> of_servers;  // These come last, since their selectors pick clients too.
  for (const auto& [name, members] : groups) {
    std::vector<const CallbackInfo*> infos;
    for (const CallbackInfo& info : members) infos.push_back(&info);
    const std::vector<detail::JobConfig> configs = matcher.match_rules(infos);
    for (std::size_t i = 0; i < members.size(); ++i) {
      const CallbackInfo& info = members[i];
      const Selector selector = info.kind == CallbackKind::timer
                                    ? Selector::timer(node.name, info.period)
                                    : Selector{node.name, info.kind, info.name};
      (info.kind == CallbackKind::service ? of_servers : rules)
          .push_back({selector, configs[i].priority, configs[i].deadline, configs[i].pool});
    }
  }
  rules.insert(rules.end(), of_servers.begin(), of_servers.end());
  const auto is_like_first = [&](const Rule& rule) {
    return std::tie(rule.priority, rule.deadline, rule.pool) ==
           std::tie(rules[0].priority, rules[0].deadline, rules[0].pool);
  };
  if (!rules.empty() && std::ranges::all_of(rules, is_like_first)) {
    rules.resize(1);
    rules[0].selector = Selector::all_of(node.name);
  }
  return rules;
}

}  // namespace

Schedule schedule_for_all(const Schedule& schedule, const CallbackSet& callback_set,
                          const std::map<int, ExecutorSpec>& executors,
                          std::vector<std::string>& warnings) {
  Schedule all{.chains = schedule.chains};
  for (Chain& chain : all.chains) chain.pool.clear();
  detail::Matcher matcher(schedule);
  for (const CallbackSet::Node& node : callback_set.nodes) {
    const ExecutorSpec& executor = executors.at(node.spec.executor);
    for (Rule& rule : rules_for(node.spec, matcher)) {
      const std::string name = rule.pool;
      if (node.spec.executor != callback_set.nodes.front().spec.executor) {
        rule.pool = name == default_pool ? "" : name + " of ";
        rule.pool += "executor " + executor.name;
      }
      if (!all.pools.contains(rule.pool)) all.pools[rule.pool] = pool_of(schedule, name, executor);
      all.callbacks.push_back(std::move(rule));
    }
  }
  warnings = matcher.take_unmatched();
  return all;
}

}  // namespace tactus::workload
