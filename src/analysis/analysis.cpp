#include "analysis/analysis.hpp"

#include <fmt/format.h>

#include <cmath>

#include "analysis/latencies.hpp"

namespace tactus::analysis {
namespace {

double load_of(const Ids& members, const Responses& responses) {
  double load = 0;
  std::map<Id, Ticks> joins;
  for (const Id id : members) {
    const Callback& callback = responses.model.callbacks[id];
    if (callback.join != none && responses.flow.thins_out(callback.join)) {
      joins[callback.join] = std::max(joins[callback.join], callback.cost);
    } else {
      load += responses.flow.rate(id) * static_cast<double>(callback.cost);
    }
  }
  for (const auto& [join, cost] : joins)
    load += responses.flow.rate(join) * static_cast<double>(cost);
  return load;
}

// Why callbacks of a pool have no bound, if some have none.
std::string why_unbounded(Id id, double load, const Responses& responses) {
  const Model& model = responses.model;
  const Pool& pool = model.pools[id];
  const Contention& contention = responses.contention[id];
  const Supply supply = supply_of(pool);
  const auto name = [&](Id each) { return to_string(model.callbacks[each].info); };
  if (pool.threads == 0 || supply.budget == 0) {
    return fmt::format("the trace does not say how much of a core pool {} gets", pool.name);
  }
  if (pool.threads > 1) {
    return fmt::format("pool {} has {} threads, and the formulas hold for one", pool.name,
                       pool.threads);
  }
  for (const Id member : contention.members) {
    if (std::isinf(responses.flow.rate(member))) {
      return fmt::format("a loop of messages can release {} without end", name(member));
    }
  }
  const double share = static_cast<double>(supply.budget) / static_cast<double>(supply.period);
  if (load >= share) {
    return fmt::format("pool {} is overloaded: it needs {:.1f} % of a core, and has {:.0f} %",
                       pool.name, 100 * load, 100 * share);
  }
  for (const Interferer& interferer : contention.interferers) {
    if (responses.of(interferer.id) != unbounded) continue;
    return fmt::format("pool {} shares a group or CPU with {}, which has no bound", pool.name,
                       name(interferer.id));
  }
  for (const Id member : contention.members) {
    if (responses.busy_period(member) == unbounded &&
        demand(responses.flow.releases(member), 1) == unbounded) {
      return fmt::format("{} gets messages from a callback that has no bound", name(member));
    }
  }
  return fmt::format("pool {} can be busy for longer than the analysis follows it{}", pool.name,
                     contention.interferers.empty() ? "" : ", since it shares a group or CPU");
}

// A real run that took longer has shown that an assumption does not hold.
void check_against(Ticks seen, Finding& finding) {
  if (seen <= finding.bound) return;
  finding.bound = unbounded;
  finding.basis =
      fmt::format("the trace shows {}, more than its calls and releases explain", bound_text(seen));
}

void check_deadline(Finding& finding, const std::string& cause) {
  if (finding.deadline == unbounded || finding.bound <= finding.deadline) return;
  finding.miss = finding.bound == unbounded
                     ? "it has no bound: " + finding.basis
                     : fmt::format("it can take {}: {}", bound_text(finding.bound), cause);
}

void bound_callbacks(Id pool, const Responses& responses, Analysis& analysis) {
  const Model& model = responses.model;
  const std::string reason = why_unbounded(pool, analysis.loads[pool], responses);
  Ids rivals = responses.contention[pool].members;
  for (const Interferer& each : responses.contention[pool].interferers) rivals.push_back(each.id);
  std::erase_if(rivals, [&](Id id) { return responses.flow.rate(id) == 0; });
  std::ranges::sort(rivals, {}, [&](Id id) { return std::pair(-model.callbacks[id].cost, id); });

  for (const Id id : responses.contention[pool].members) {
    const Callback& callback = model.callbacks[id];
    Finding& finding = analysis.callbacks[id];
    finding.deadline = std::min(callback.deadline, callback.hold > 0 ? callback.hold : unbounded);
    if (responses.flow.rate(id) == 0) {
      finding.basis =
          model.measured ? "it never ran in the trace" : "nothing in the file releases it";
      continue;
    }
    finding.bound = responses.of(id);
    finding.basis = finding.bound == unbounded ? reason : responses.method(id);
    check_against(callback.seen, finding);
    std::string cause = "its own work is " + bound_text(callback.cost);
    const auto rival = std::ranges::find_if(rivals, [&](Id each) { return each != id; });
    if (rival != rivals.end() && callback.cost <= finding.deadline) {
      cause += fmt::format(", and the longest call that it can wait behind is {} with {}",
                           to_string(model.callbacks[*rival].info),
                           bound_text(model.callbacks[*rival].cost));
    }
    check_deadline(finding, cause);
  }
}

}  // namespace

bool Analysis::meets_deadlines() const {
  const auto is_met = [](const Finding& finding) { return finding.miss.empty(); };
  return std::ranges::all_of(callbacks, is_met) && std::ranges::all_of(chains, is_met);
}

Analysis analyse(const Model& model) {
  const Responses responses(model);
  Analysis analysis{std::vector<Finding>(model.callbacks.size())};
  for (Id pool = 0; pool < model.pools.size(); ++pool) {
    analysis.loads.push_back(load_of(responses.contention[pool].members, responses));
    bound_callbacks(pool, responses, analysis);
  }
  const Latencies latencies(responses);
  for (const Chain& chain : model.chains) {
    const Latency latency = latencies.of(chain);
    Finding finding{latency.time, latency.time == unbounded ? latency.note : "", chain.deadline};
    check_against(chain.seen, finding);
    for (const Ids& stage : chain.stages) {
      for (const Id id : stage) {
        if (model.callbacks[id].seen > responses.of(id))
          finding = {unbounded, analysis.callbacks[id].basis, chain.deadline};
      }
    }
    check_deadline(finding, latency.note);
    analysis.chains.push_back(std::move(finding));
  }
  return analysis;
}

}  // namespace tactus::analysis
