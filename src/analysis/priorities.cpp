#include "analysis/priorities.hpp"

#include "analysis/analysis.hpp"
#include "config/matching.hpp"
#include "config/schedule.hpp"

namespace tactus::analysis {
namespace {

// A rule or chain with a deadline.
struct Claim {
  int* priority;
  Ticks deadline;
  const Selector* selector;  // Of a rule; or else:
  const std::string* chain;
};

std::vector<Claim> claims_in(Schedule& schedule, const Model& model) {
  std::vector<Claim> claims;
  claims.reserve(schedule.callbacks.size() + schedule.chains.size());
  for (Rule& rule : schedule.callbacks) {
    claims.push_back({&rule.priority, ticks(rule.deadline), &rule.selector, nullptr});
  }
  for (tactus::Chain& chain : schedule.chains) {
    Ticks deadline = unbounded;  // A system file may give the chain one too.
    for (const Chain& each : model.chains) {
      if (each.name == chain.name) deadline = std::min(deadline, each.deadline);
    }
    claims.push_back({&chain.priority, deadline, nullptr, &chain.name});
  }
  for (const Claim& claim : claims) *claim.priority = 0;
  std::erase_if(claims, [](const Claim& claim) { return claim.deadline == unbounded; });
  std::ranges::sort(claims, std::greater(), &Claim::deadline);
  return claims;
}

bool is_met(const Claim& claim, const Model& model, const Analysis& analysis) {
  for (Id id = 0; claim.selector != nullptr && id < model.callbacks.size(); ++id) {
    const Callback& callback = model.callbacks[id];
    const bool is_its =
        callback.deadline == claim.deadline && detail::matches(*claim.selector, callback.info);
    if (is_its && !analysis.callbacks[id].miss.empty()) return false;
  }
  for (Id id = 0; claim.chain != nullptr && id < model.chains.size(); ++id) {
    if (model.chains[id].name == *claim.chain && !analysis.chains[id].miss.empty()) return false;
  }
  return true;
}

// A task whose outputs are held has a deadline that no rule states. Gives it a rule that does.
void add_rules_for_held_outputs(const Model& model, Schedule& schedule) {
  std::vector<Rule> rules;
  for (const Callback& each : model.callbacks) {
    if (each.hold == 0 || each.deadline <= each.hold) continue;
    rules.push_back({Selector::task(each.info.node, each.info.name), 0, Duration(each.hold),
                     model.pools[each.pool].scheduled_as});
  }
  schedule.callbacks.insert(schedule.callbacks.begin(), rules.begin(), rules.end());
}

}  // namespace

std::optional<Schedule> find_priorities(Schedule schedule,
                                        const std::function<Model(const Schedule&)>& model_under) {
  schedule.pools.try_emplace(detail::default_pool);
  for (auto& pool : schedule.pools) pool.second.order = orders::priority;
  const Model given = model_under(schedule);
  add_rules_for_held_outputs(given, schedule);
  std::vector<Claim> claims = claims_in(schedule, given);

  // The shortest deadline first. If that fails, fill the places from the lowest up, each with a
  // claim that is met there (Audsley 1991).
  const std::size_t count = claims.size();
  std::size_t settled = 0;
  std::size_t candidate = 0;
  for (int trial = 0; trial < most_trials; ++trial) {
    for (std::size_t place = 0; place < count; ++place) {
      *claims[place].priority =
          static_cast<int>(1 + place * (detail::highest_priority - 1) / count);
    }
    const Model model = model_under(schedule);
    const Analysis analysis = analyse(model);
    if (analysis.meets_deadlines()) return schedule;
    while (settled < count && is_met(claims[settled], model, analysis)) candidate = ++settled;
    if (++candidate >= count) break;
    std::swap(claims[settled], claims[candidate]);
  }
  return std::nullopt;
}

}  // namespace tactus::analysis
