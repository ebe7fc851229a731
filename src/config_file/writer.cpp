#include "config_file/writer.hpp"

#include <unordered_set>

#include "config/matching.hpp"
#include "config/schedule.hpp"
#include "config_file/members.hpp"

namespace tactus::detail {
namespace {

std::string pool_line(const std::string& name, const PoolOptions& pool) {
  const std::string order = pool.order ? pool.order()->name() : "";
  const bool has_name =
      order == "round_robin" || order == "fifo" || order == "priority" || order == "edf";
  Members members;
  members.add_number("threads", static_cast<std::int64_t>(pool.threads));
  members.add("order", order, has_name);
  members.add("policy", to_string(pool.os.policy), pool.os.policy != OsPolicy::inherit);
  members.add_number("os_priority", pool.os.os_priority);
  members.add_number("nice", pool.os.nice);
  members.add_duration("runtime", pool.os.runtime);
  members.add_duration("deadline", pool.os.deadline);
  members.add_duration("period", pool.os.period);
  members.add("cpus", fmt::format("[{}]", fmt::join(pool.os.cpus, ", ")), !pool.os.cpus.empty());
  members.add_number("prefault_stack", static_cast<std::int64_t>(pool.os.prefault_stack));
  members.add("thread_name", scalar(pool.thread_name), !pool.thread_name.empty());
  members.add("thread_per_group", "true", pool.thread_per_group);
  members.add("precise_timers", "true", pool.precise_timers);
  members.add_duration("busy_wait", pool.busy_wait);
  return fmt::format("  {}: {}{}\n", scalar(name), members.in_braces(),
                     pool.order && !has_name ? "  # Its own order can only be given in code." : "");
}

std::string rule_line(const Rule& rule, bool show_priority) {
  Members members = members_of(rule.selector);
  members.add("priority", std::to_string(rule.priority), show_priority || rule.priority != 0);
  members.add_duration("deadline", rule.deadline);
  members.add_pool(rule.pool, default_pool);
  members.add("whole_group", "true", rule.whole_group);
  return fmt::format("  - {}\n", members.in_braces());
}

std::string lines_of(const Chain& chain) {
  Members members;
  members.add_number("priority", chain.priority);
  members.add_duration("deadline", chain.deadline);
  members.add_pool(chain.pool, "");
  return chain_lines(chain.name, std::move(members), chain.path);
}

std::string text_of(const Schedule& schedule, bool show_priorities) {
  std::string text = "version: 1\n";
  if (schedule.lock_memory) text += "lock_memory: true\n";
  if (schedule.warn_on_refusal) text += "warn_on_refusal: true\n";
  if (!schedule.pools.empty()) text += "pools:\n";
  for (const auto& [name, pool] : schedule.pools) text += pool_line(name, pool);
  if (!schedule.callbacks.empty()) text += "callbacks:\n";
  for (const Rule& rule : schedule.callbacks) text += rule_line(rule, show_priorities);
  if (!schedule.chains.empty()) text += "chains:\n";
  for (const Chain& chain : schedule.chains) text += lines_of(chain);
  return text;
}

Selector selector_for(const CallbackInfo& callback) {
  const std::string node = callback.node.empty() ? "*" : callback.node;
  if (callback.kind == CallbackKind::timer) return Selector::timer(node, callback.period);
  return {node, callback.kind, callback.name.empty() ? "*" : callback.name};
}

// Each callback's rule stands where the rule that picked it stood. The rules for whole groups stay,
// because it is not known here which callbacks share a group.
std::vector<Rule> rule_for_each(const std::vector<Rule>& rules,
                                const std::vector<CallbackInfo>& callbacks) {
  // With priorities that count down to 1, a config tells which rule it came from.
  Schedule numbered{.callbacks = rules};
  std::vector<std::vector<Rule>> places(rules.size() + 1);
  for (std::size_t i = 0; i < rules.size(); ++i) {
    numbered.callbacks[i].priority = static_cast<int>(rules.size() - i);
    if (rules[i].whole_group || !rules[i].selector.group_id.empty()) places[i].push_back(rules[i]);
  }
  Matcher matcher(std::move(numbered));
  std::unordered_set<std::string> listed;
  for (const CallbackInfo& callback : callbacks) {
    const CallbackInfo* const alone = &callback;
    const std::size_t place = rules.size() - matcher.match_rules({&alone, 1}).front().priority;
    Rule rule = place < rules.size() ? rules[place] : Rule{};
    rule.selector = selector_for(callback);
    rule.whole_group = false;
    if (listed.insert(tactus::to_string(rule.selector)).second) places[place].push_back(rule);
  }
  std::vector<Rule> all;
  for (const auto& place : places) all.insert(all.end(), place.begin(), place.end());
  return all;
}

}  // namespace

std::string schedule_text(const Schedule& schedule) { return text_of(schedule, false); }

std::string template_text(const Schedule& current, const std::vector<CallbackInfo>& callbacks) {
  Schedule listing = current;
  listing.pools.try_emplace(default_pool);
  listing.callbacks = rule_for_each(current.callbacks, callbacks);
  return "# Every callback of the program. Give each a priority (0 to 99), a deadline or a pool.\n"
         "# Priorities count in a pool with 'order: priority', deadlines with 'order: edf'.\n" +
         text_of(listing, true);
}

}  // namespace tactus::detail
