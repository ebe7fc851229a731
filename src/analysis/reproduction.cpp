#include "analysis/reproduction.hpp"

#include <fmt/format.h>

#include "analysis/trace_schedule.hpp"
#include "util/text.hpp"
#include "workload/run.hpp"

namespace tactus::analysis {
namespace {

using detail::rounded_text;

constexpr Duration longest_simulation = std::chrono::minutes(1);

bool is_near(Duration value, Duration wanted) {
  return std::chrono::abs(value - wanted) <= wanted * Reproduction::tolerance;
}

// A system has only the first chain of a name.
std::map<std::string, workload::Spread> latencies_by_chain(const recording::Recording& trace) {
  std::map<std::string, workload::Spread> latencies;
  for (const recording::Chain& chain : trace.chains) {
    const auto [entry, is_new] = latencies.try_emplace(chain.name);
    for (const recording::Step& step : chain.steps) {
      if (is_new && step.stage + 1 == chain.stages) entry->second.add(step.call.end - step.origin);
    }
  }
  return latencies;
}

}  // namespace

bool Reproduction::is_close() const { return simulated && is_near(*simulated, traced); }

std::string Reproduction::text() const {
  std::string text =
      fmt::format("chain {} has a mean of {} in the trace, and {} in the written system", chain,
                  rounded_text(traced), simulated ? rounded_text(*simulated) : "no pass");
  if (!is_close()) return text + "; do not rely on that system for this chain";
  if (is_near(by_data, traced)) return text;
  return text + "; to see that figure, give tactus run --trace";
}

std::vector<Reproduction> reproduce(const Observation& seen, workload::System system) {
  if (system.chains.empty()) return {};
  workload::RunOptions options{
      .duration = std::clamp(seen.last - seen.first, Duration(1), longest_simulation),
      .schedule = schedule_of(seen.trace),
      .virtual_time = true,
      .counts_as_a_trace = true};
  // The system's chains are those of the trace, but with the names that it has given the callbacks.
  std::erase_if(options.schedule->chains, [](const tactus::Chain& chain) {
    return chain.priority == 0 && chain.deadline == forever;
  });
  std::map<std::string, workload::Spread> traced = latencies_by_chain(seen.trace);
  std::vector<Reproduction> chains;
  for (const workload::ChainResult& chain : workload::run(std::move(system), options).chains) {
    const std::string& name = chain.name_in_traces();
    if (!chain.in_trace || traced[name].count() == 0) continue;
    chains.push_back(
        {.chain = name, .traced = traced[name].mean(), .by_data = chain.latency.mean()});
    if (chain.in_trace->passes > 0) chains.back().simulated = chain.in_trace->latency.mean;
  }
  return chains;
}

}  // namespace tactus::analysis
