#include "analysis/reasons.hpp"

#include <fmt/format.h>

#include <cmath>
#include <unordered_set>

namespace tactus::analysis {
namespace {

// What the pool itself lacks, or nothing.
std::string lack_of(Id id, const Responses& responses) {
  const Pool& pool = responses.model.pools[id];
  const Contention& contention = responses.contention[id];
  const Supply supply = supply_of(pool);
  if (pool.threads == 0 || supply.budget == 0) {
    return fmt::format("the trace does not say how much of a core pool {} gets; give --schedule",
                       pool.name);
  }
  if (pool.threads > 1 && contention.reserved) {
    return fmt::format(
        "each of the {} threads of pool {} has a reservation of its own; give each a pool",
        pool.threads, pool.name);
  }
  for (const Id member : contention.members) {
    if (!std::isinf(responses.flow.rate(member))) continue;
    return fmt::format(
        "a loop of messages can release {} without end; let a timer read one of its topics",
        to_string(responses.model.callbacks[member].info));
  }
  const double load = responses.flow.load(contention.members);
  const Ticks threads = parallelism(pool, contention);
  const double share = static_cast<double>(threads) * static_cast<double>(supply.budget) /
                       static_cast<double>(supply.period);
  if (load < share) return "";
  return fmt::format(
      "pool {} is overloaded: it needs {:.1f} % of a core, and has {:.0f} %; give it less work or "
      "{}, or give what matters a higher priority under 'order: priority'",
      pool.name, 100 * load, 100 * share,
      contention.reserved                          ? "more runtime"
      : threads < static_cast<Ticks>(pool.threads) ? "more cores"
                                                   : "more threads");
}

// What other pools do to it.
std::string hindrance_of(Id id, const Responses& responses) {
  const Model& model = responses.model;
  const std::string& pool = model.pools[id].name;
  const Contention& contention = responses.contention[id];
  const auto name = [&](Id each) { return to_string(model.callbacks[each].info); };
  for (const Interferer& interferer : contention.interferers) {
    if (responses.of(interferer.id) != unbounded) continue;
    return fmt::format(
        "pool {} shares a group with {}, which has no bound; keep the group in one pool, or give "
        "one side a higher priority",
        pool, name(interferer.id));
  }
  const auto is_unbounded_elsewhere = [&](Id sender) {
    while (model.is_gate(sender)) sender = model.inputs(sender).front();
    return model.callbacks[sender].pool != id && responses.of(sender) == unbounded;
  };
  std::unordered_set<Id> seen;
  for (const Id member : contention.members) {
    if (responses.of(member) != unbounded) continue;
    for (const Id gate : model.inputs(member)) {
      if (!seen.insert(gate).second) continue;
      if (std::ranges::none_of(model.inputs(gate), is_unbounded_elsewhere)) continue;
      return fmt::format(
          "{} gets messages from a callback that has no bound; give that one a bound first",
          name(member));
    }
  }
  const auto latches = [&](Id member) { return model.callbacks[member].latches; };
  if (responses.overrunning() != none && std::ranges::any_of(contention.members, latches)) {
    return overrun_text(responses);
  }
  if (contention.cores && contention.cores->pools.size() > 1) {
    return fmt::format(
        "pool {} can be kept from its cores for longer than the analysis follows it; give it a "
        "higher OS priority, or CPUs of its own",
        pool);
  }
  return fmt::format("pool {} can be busy for longer than the analysis follows it; {}", pool,
                     contention.interferers.empty() ? "give it less work, or split it into pools"
                                                    : "keep each group in one pool");
}

}  // namespace

std::string overrun_text(const Responses& responses) {
  return fmt::format(
      "{} can end after its logical deadline, and logical time then waits; give it more time or a "
      "higher priority",
      to_string(responses.model.callbacks[responses.overrunning()].info));
}

Reasons::Reasons(const Responses& responses, Id pool)
    : model_(responses.model), of_pool_(lack_of(pool, responses)) {
  if (!of_pool_.empty()) return;
  of_pool_ = hindrance_of(pool, responses);
  for (const Group& group : groups_of(responses.contention[pool], model_, responses.flow)) {
    const double load = responses.flow.load(group.members);
    if (!group.exclusive || load < 1) continue;
    for (const Id id : group.members) overloaded_[id] = load;
  }
}

std::string Reasons::of(Id id) const {
  const auto group = overloaded_.find(id);
  if (group == overloaded_.end()) return of_pool_;
  return fmt::format(
      "a group of {} is overloaded: it needs {:.1f} % of a core, and runs one call at a time; give "
      "it less work, or split it",
      model_.callbacks[id].info.node, 100 * group->second);
}

}  // namespace tactus::analysis
