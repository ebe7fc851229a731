#include "analysis/analysis.hpp"

#include <fmt/format.h>

#include "analysis/latencies.hpp"
#include "analysis/reasons.hpp"

namespace tactus::analysis {
namespace {

// A real run that took longer has shown that an assumption does not hold.
void check_against(Ticks seen, Finding& finding) {
  if (seen <= finding.bound) return;
  finding.bound = unbounded;
  finding.basis = fmt::format(
      "the trace shows {}, more than its calls and releases explain; record one without "
      "dropped calls or pauses between spin calls",
      bound_text(seen));
}

void check_deadline(Finding& finding, const std::string& cause) {
  if (finding.deadline == unbounded || finding.bound <= finding.deadline) return;
  finding.miss = finding.bound == unbounded
                     ? "it has no bound: " + finding.basis
                     : fmt::format("it can take {}: {}", bound_text(finding.bound), cause);
}

void bound_callbacks(Id pool, const Responses& responses, Analysis& analysis) {
  const Model& model = responses.model;
  const Reasons reasons(responses, pool);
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
    finding.basis = finding.bound == unbounded ? reasons.of(id) : responses.method(id);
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
    analysis.loads.push_back(responses.flow.load(responses.contention[pool].members));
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
