#include "config/matching.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <sstream>
#include <utility>

#include "config/schedule.hpp"
#include "util/text.hpp"

namespace tactus::detail {
namespace {

constexpr std::size_t no_rule = ~std::size_t{0};

std::string_view unrooted(std::string_view name) {
  return name.starts_with('/') ? name.substr(1) : name;
}

// Dialects list a group's items in different orders, and old files list waitables.
std::string sorted_id(std::string_view id) {
  std::vector<std::string_view> parts;
  for (std::size_t start = 0; start <= id.size();) {
    const std::size_t end = std::min(id.find('@', start), id.size());
    if (id.substr(start, end - start) != "Waitable") parts.push_back(id.substr(start, end - start));
    start = end + 1;
  }
  if (!parts.empty()) std::sort(parts.begin() + 1, parts.end());
  return fmt::format("{}", fmt::join(parts, "@"));
}

std::string id_of(std::span<const CallbackInfo* const> group) {
  std::string id = group.front()->node;
  std::set<const CallbackInfo*> listed;
  for (const CallbackInfo* member : group) {
    if (!listed.insert(member).second) continue;
    if (member->kind == CallbackKind::subscription) id += "@Subscription(" + member->name + ")";
    if (member->kind == CallbackKind::service) id += "@Service(" + member->name + ")";
    if (member->kind == CallbackKind::client) id += "@Client(" + member->name + ")";
    if (member->kind == CallbackKind::timer)
      id += fmt::format("@Timer({})", member->period.count());
  }
  return sorted_id(id);
}

Selector selector_of(const CallbackInfo& callback) {
  if (callback.kind == CallbackKind::timer) return Selector::timer(callback.node, callback.period);
  const bool is_client = callback.kind == CallbackKind::client;
  return {callback.node, is_client ? CallbackKind::service : callback.kind, callback.name};
}

}  // namespace

bool matches(std::string_view pattern, std::string_view name) {
  pattern = unrooted(pattern);
  name = unrooted(name);
  std::size_t star = pattern.find('*');
  if (star == std::string_view::npos) return pattern == name;
  if (!name.starts_with(pattern.substr(0, star))) return false;
  name.remove_prefix(star);
  for (;;) {
    pattern.remove_prefix(star + 1);
    star = pattern.find('*');
    if (star == std::string_view::npos) return name.ends_with(pattern);
    const std::size_t found = name.find(pattern.substr(0, star));
    if (found == std::string_view::npos) return false;
    name.remove_prefix(found + star);
  }
}

bool matches(const Selector& selector, const CallbackInfo& callback) {
  if (!selector.group_id.empty() || !matches(selector.node, callback.node)) return false;
  if (!selector.kind) return true;
  const bool picks_client =
      selector.kind == CallbackKind::service && callback.kind == CallbackKind::client;
  return (selector.kind == callback.kind || picks_client) &&
         selector.period.value_or(callback.period) == callback.period &&
         matches(selector.name, callback.name);
}

Matcher::Matcher(Schedule its_schedule) : schedule(std::move(its_schedule)) {
  for (const Rule& rule : schedule.callbacks) {
    uses_.push_back({&rule.selector, &rule, {}});
    looks_at_groups_ |= rule.whole_group || !rule.selector.group_id.empty();
  }
  for (std::size_t chain = 0; chain < schedule.chains.size(); ++chain) {
    const auto& path = schedule.chains[chain].path;
    for (std::size_t stage = 0; stage < path.size(); ++stage) {
      for (const Selector& each : path[stage]) uses_.push_back({&each, nullptr, {chain, stage}});
    }
  }
  for (std::size_t use = 0; use < uses_.size(); ++use) {
    const Selector& selector = *uses_[use].selector;
    if (!selector.group_id.empty()) {
      by_group_id_[sorted_id(selector.group_id)].push_back(use);
    } else if (selector.node.find('*') != std::string::npos) {
      with_wildcard_.push_back(use);
    } else {
      by_node_[std::string(unrooted(selector.node))].push_back(use);
    }
  }
}

std::vector<std::size_t> Matcher::uses_that_pick(const CallbackInfo& callback) {
  std::vector<std::size_t> picking = with_wildcard_;
  if (const auto found = by_node_.find(std::string(unrooted(callback.node)));
      found != by_node_.end()) {
    picking.insert(picking.end(), found->second.begin(), found->second.end());
  }
  std::erase_if(picking, [&](auto use) { return !matches(*uses_[use].selector, callback); });
  std::sort(picking.begin(), picking.end());
  const Use* first_of_chain = nullptr;
  for (const std::size_t index : picking) {
    Use& use = uses_[index];
    if (use.rule == nullptr &&
        (first_of_chain == nullptr || first_of_chain->link.chain != use.link.chain)) {
      first_of_chain = &use;
    }
    const bool is_shadowed = use.rule == nullptr && first_of_chain->link.stage != use.link.stage;
    (is_shadowed ? use.is_shadowed : use.accounted_for) = true;
  }
  return picking;
}

std::vector<JobConfig> Matcher::match_rules(std::span<const CallbackInfo* const> group) {
  if (uses_.empty() || group.empty()) return std::vector<JobConfig>(group.size());
  const os::Guard guard(mutex_);
  const bool all_matched = std::ranges::all_of(uses_, &Use::accounted_for);
  if (all_matched) seen_ = {};
  const auto remember = [&](std::string name) {
    constexpr std::size_t most_remembered = 20'000;
    if (!all_matched && seen_.size() < most_remembered) seen_.insert(std::move(name));
  };

  std::size_t group_rule = no_rule;
  if (!by_group_id_.empty()) {
    const std::string id = id_of(group);
    remember(id);
    if (const auto found = by_group_id_.find(id); found != by_group_id_.end()) {
      for (const std::size_t use : found->second) uses_[use].accounted_for = true;
      if (uses_[found->second.front()].rule != nullptr) group_rule = found->second.front();
    }
  }
  std::vector<std::vector<std::size_t>> picking;
  for (const CallbackInfo* member : group) {
    if (by_group_id_.empty()) remember(to_string(selector_of(*member)));
    for (const std::size_t use : picking.emplace_back(uses_that_pick(*member))) {
      const Rule* rule = uses_[use].rule;
      if (rule != nullptr && rule->whole_group) group_rule = std::min(group_rule, use);
    }
  }
  std::vector<JobConfig> configs;
  configs.reserve(group.size());
  for (const auto& uses : picking) {
    const bool has_rule = !uses.empty() && uses_[uses.front()].rule != nullptr;
    configs.push_back(config_of(std::min(group_rule, has_rule ? uses.front() : no_rule), uses));
  }
  return configs;
}

JobConfig Matcher::config_of(std::size_t rule, const std::vector<std::size_t>& picking) const {
  JobConfig config;
  if (rule != no_rule) {
    const Rule& chosen = *uses_[rule].rule;
    config.priority = chosen.priority;
    config.deadline = chosen.deadline;
    if (!chosen.pool.empty()) config.pool = chosen.pool;
  }
  const bool rule_names_pool = config.pool != default_pool;
  int pool_priority = -1;
  for (const std::size_t use : picking) {
    const JobConfig::Link link = uses_[use].link;
    // A callback has one place on a chain: the first that picks it.
    const bool on_it = !config.links.empty() && config.links.back().chain == link.chain;
    if (uses_[use].rule != nullptr || on_it) continue;
    config.links.push_back(link);
    const Chain& chain = schedule.chains[link.chain];
    const std::pair rank(chain.priority, static_cast<int>(link.stage) + 1);
    // A chain with no priority is only measured, and must not reorder anything.
    if (chain.priority > 0 && rank > std::pair(config.priority, config.stage)) {
      std::tie(config.priority, config.stage) = rank;
    }
    if (!rule_names_pool && !chain.pool.empty() && chain.priority > pool_priority) {
      config.pool = chain.pool;
      pool_priority = chain.priority;
    }
  }
  return config;
}

std::vector<std::string> Matcher::take_unmatched() {
  constexpr std::size_t most_with_hints = 20;  // A hint costs a pass over all names.
  const os::Guard guard(mutex_);
  std::vector<std::string> messages;
  for (Use& use : uses_) {
    if (std::exchange(use.accounted_for, true)) continue;
    const Selector& selector = *use.selector;
    const std::string wanted = to_string(selector);
    std::string message = fmt::format("{}{}{} matches no callback", selector.origin,
                                      selector.origin.empty() ? "" : ": ", wanted);
    if (use.is_shadowed) {
      message += " that an earlier stage has not taken; narrow that one by its topic or timer";
    } else if (!seen_.empty() && messages.size() < most_with_hints) {
      message += fmt::format("; the nearest are {}",
                             fmt::join(nearest(wanted, {seen_.begin(), seen_.end()}, 3), ", "));
    }
    messages.push_back(std::move(message));
  }
  return messages;
}

std::string Matcher::findings() {
  const os::Guard guard(mutex_);
  std::string text;
  for (std::size_t use = 0; use < uses_.size(); ++use) {
    if (uses_[use].accounted_for) text += fmt::format("picks {}\n", use);
    if (uses_[use].is_shadowed) text += fmt::format("shadowed {}\n", use);
  }
  for (const std::string& name : seen_) text += fmt::format("seen {}\n", name);
  return text;
}

void Matcher::add_findings(const std::string& findings) {
  const os::Guard guard(mutex_);
  std::istringstream lines(findings);
  // A last line without its end may have been cut short.
  for (std::string key, value; std::getline(lines >> key >> std::ws, value) && !lines.eof();) {
    const std::size_t use = std::strtoul(value.c_str(), nullptr, 10);
    if (key == "seen") seen_.insert(value);
    if (key == "picks" && use < uses_.size()) uses_[use].accounted_for = true;
    if (key == "shadowed" && use < uses_.size()) uses_[use].is_shadowed = true;
  }
}

}  // namespace tactus::detail
