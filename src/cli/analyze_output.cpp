#include "cli/output.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "util/text.hpp"

namespace tactus::cli {
namespace {

using namespace analysis;
using Json = nlohmann::json;
using Rows = std::vector<std::vector<std::string>>;

// A system file and a schedule can each have a chain of one name, and so can two executors.
std::vector<std::string> chain_names(const Model& model) {
  std::vector<std::string> names;
  std::set<std::string> taken;
  for (const analysis::Chain& chain : model.chains) {
    std::string name = chain.name;
    if (taken.contains(name) && !model.measured) name += " (schedule)";
    while (!taken.insert(name).second) name += fmt::format(" ({})", names.size() + 1);
    names.push_back(std::move(name));
  }
  return names;
}

Json us(Ticks time) { return time == unbounded ? Json() : Json(static_cast<double>(time) / 1000); }

// A cost of 1 stands for none.
Ticks work_of(const Callback& callback) { return callback.cost == 1 ? 0 : callback.cost; }

Ticks transport_of(const analysis::Chain& chain) {
  Ticks sum = 0;
  for (const MeasuredHandover& each : chain.handovers) sum = plus(sum, each.transport);
  return sum;
}

std::string assumptions_of(const Model& model) {
  std::string text =
      model.measured
          ? "Work, releases and transport are measured: the bounds hold while no call, run of\n"
            "calls or transport is longer, and no callback is released more often, than here.\n"
          : "The bounds hold if the work includes all overhead.\n";
  if (model.cores != unbounded) {
    return text +
           fmt::format("The threads share {} core{}, by the OS priorities that they ask for.\n",
                       model.cores, model.cores == 1 ? "" : "s");
  }
  const bool has_one_thread = model.pools.size() == 1 && model.pools[0].threads == 1;
  if (model.measured || has_one_thread) return text;
  return text +
         "Each thread that is not pinned has a core of its own; if there are fewer, give "
         "--cores.\n";
}

Json json_of(const Finding& finding, const char* bound_key) {
  Json object{{bound_key, us(finding.bound)}, {"deadline_us", us(finding.deadline)}};
  if (!finding.basis.empty())
    object[finding.bound == unbounded ? "no_bound_because" : "method"] = finding.basis;
  if (finding.deadline != unbounded) object["meets_deadline"] = finding.miss.empty();
  if (!finding.miss.empty()) object["can_miss_because"] = finding.miss;
  return object;
}

std::string text_of(Ticks time) { return time == unbounded ? "-" : bound_text(time); }

// Findings without a bound point to a note, so that each reason is printed once.
class Notes {
public:
  std::string bound_of(const Finding& finding) {
    if (finding.bound != unbounded) return bound_text(finding.bound);
    const auto [entry, is_new] = numbers_.try_emplace(finding.basis, numbers_.size() + 1);
    if (is_new) text += fmt::format("[{}] No bound: {}.\n", entry->second, finding.basis);
    return fmt::format("none [{}]", entry->second);
  }
  void note_deadline(const std::string& name, const Finding& finding) {
    if (finding.deadline != unbounded) ++deadlines;
    if (finding.miss.empty()) return;
    misses += fmt::format("{} can miss its deadline of {}, because {}.\n", name,
                          detail::exact_text(Duration(finding.deadline)), finding.miss);
  }

  std::string text;
  std::string misses;
  std::size_t deadlines = 0;

private:
  std::map<std::string, std::size_t> numbers_;
};

}  // namespace

std::string json_text(const Model& model, const Analysis& result) {
  Json all{{"times", model.measured ? "measured" : "given"},
           {"meets_deadlines", result.meets_deadlines()},
           {"cores", model.cores == unbounded ? Json() : Json(model.cores)},
           {"pools", Json::array()},
           {"callbacks", Json::array()},
           {"chains", Json::object()}};
  for (Id id = 0; id < model.pools.size(); ++id) {
    const Pool& pool = model.pools[id];
    all["pools"].push_back({{"name", pool.name},
                            {"order", pool.order},
                            {"threads", pool.threads},
                            {"load", result.loads[id]}});
  }
  for (Id id = 0; id < model.callbacks.size(); ++id) {
    const Callback& callback = model.callbacks[id];
    if (callback.implied && result.callbacks[id].deadline == unbounded) continue;
    Json entry = json_of(result.callbacks[id], "response_bound_us");
    entry.update(
        {{"node", callback.info.node},
         {"kind", to_string(callback.info.kind)},
         {"name", callback.info.name},
         {"period_us",
          us(callback.info.period > Duration::zero() ? callback.info.period.count() : unbounded)},
         {"pool", model.pools[callback.pool].name},
         {"priority", callback.priority},
         {"work_us", us(work_of(callback))}});
    all[callback.implied ? "clients" : "callbacks"].push_back(std::move(entry));
  }
  const std::vector<std::string> names = chain_names(model);
  for (Id id = 0; id < names.size(); ++id) {
    const analysis::Chain& chain = model.chains[id];
    Json& entry = all["chains"][names[id]] = json_of(result.chains[id], "bound_us");
    entry.update({{"from", from_word(chain.from_start)}, {"to", to_word(chain.to_start)}});
    if (model.measured) entry["measured_transport_us"] = us(transport_of(chain));
  }
  return all.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

std::string tables_text(const Model& model, const Analysis& result) {
  Notes notes;
  Rows pools{{"Pool", "Order", "Threads", "Load"}};
  for (Id id = 0; id < model.pools.size(); ++id) {
    const Pool& pool = model.pools[id];
    pools.push_back({pool.name, pool.order, std::to_string(pool.threads),
                     std::isinf(result.loads[id])
                         ? "endless"
                         : fmt::format("{:.1f} %", 100 * result.loads[id])});
  }
  Rows callbacks{{"Callback", "Pool", "Priority", model.measured ? "Measured work" : "Work",
                  "Response bound", "Deadline", "Method"}};
  for (Id id = 0; id < model.callbacks.size(); ++id) {
    const Callback& callback = model.callbacks[id];
    const Finding& finding = result.callbacks[id];
    notes.note_deadline(to_string(callback.info), finding);
    callbacks.push_back({to_string(callback.info), model.pools[callback.pool].name,
                         std::to_string(callback.priority), text_of(work_of(callback)),
                         notes.bound_of(finding), text_of(finding.deadline),
                         finding.bound == unbounded ? "-" : finding.basis});
  }
  Rows chains{{"Chain", "Latency bound", "Deadline", "Counted from"}};
  if (model.measured) chains[0].emplace_back("Measured transport");
  const std::vector<std::string> names = chain_names(model);
  for (Id id = 0; id < names.size(); ++id) {
    notes.note_deadline("Chain " + names[id], result.chains[id]);
    const analysis::Chain& chain = model.chains[id];
    chains.push_back({names[id], notes.bound_of(result.chains[id]),
                      text_of(result.chains[id].deadline),
                      span_text(chain.from_start, chain.to_start)});
    if (model.measured) chains.back().push_back(text_of(transport_of(chain)));
  }

  std::vector<std::string> parts;
  for (const Rows* rows : {&pools, &callbacks, &chains}) {
    if (rows->size() > 1) parts.push_back(detail::table_text(*rows));
  }
  if (!notes.text.empty()) parts.push_back(notes.text);
  parts.push_back(assumptions_of(model));
  parts.push_back(!notes.misses.empty() ? notes.misses
                  : notes.deadlines > 0 ? "Every deadline is met.\n"
                                        : "No deadline is given.\n");
  return fmt::format("{}", fmt::join(parts, "\n"));
}

}  // namespace tactus::cli
