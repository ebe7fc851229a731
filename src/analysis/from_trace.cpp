#include "analysis/from_trace.hpp"

#include "analysis/handovers.hpp"
#include "analysis/responses.hpp"
#include "analysis/trace_schedule.hpp"

namespace tactus::analysis {
namespace {

// Lines with the slopes of the mean and of nine calls in ten, as low as the calls allow.
WorkCurve curve_of(const std::vector<Ticks>& calls) {
  if (calls.empty()) return {};
  std::vector<Ticks> sorted = calls;
  std::ranges::sort(sorted);
  Ticks sum = 0;
  for (const Ticks call : calls) sum = plus(sum, call);
  const Ticks mean = (sum - 1) / std::ssize(calls) + 1;
  WorkCurve curve;
  for (const Ticks each : {mean, sorted[sorted.size() * 9 / 10]}) {
    // A flatter line would say that the long calls never come again.
    if (each >= sorted.back() || (!curve.lines.empty() && each <= mean)) break;
    WorkCurve::Line& line = curve.lines.emplace_back(WorkCurve::Line{each});
    Ticks above = 0;
    for (const Ticks call : calls) {
      above = excess(plus(above, call), each);
      line.burst = std::max(line.burst, above);
    }
  }
  return curve;
}

// The callbacks and joins with their costs, but without places and releases.
Model callbacks_of(const Observation& seen) {
  Model model{.executors = seen.executors, .measured = true, .warnings = gaps(seen.trace)};
  for (Id id = 0; id < seen.callbacks.size(); ++id) {
    const recording::Callback& recorded = seen.trace.callbacks[id];
    const auto depth = static_cast<Ticks>(std::min<std::uint64_t>(recorded.depth, unbounded));
    Callback callback{.info = recorded.info,
                      .depth = std::max<Ticks>(1, depth),
                      .creation = recorded.creation,
                      .group = recorded.group,
                      .exclusive = recorded.exclusive,
                      .executor = seen.callbacks[id].executor};
    callback.has_unseen_events =
        recorded.info.kind == CallbackKind::task && recorded.info.period == Duration::zero();
    std::vector<Ticks> calls;
    for (const SeenCall& each : seen.callbacks[id].calls) {
      callback.cost = std::max(callback.cost, each.time.most);
      if (!each.works) callback.storing = std::max(callback.storing, each.time.most);
      if (!each.works || seen.callbacks[id].join == none) calls.push_back(each.time.most);
    }
    callback.curve = curve_of(calls);
    model.callbacks.push_back(std::move(callback));
  }
  for (const Ids& members : seen.joins) {
    std::vector<Ticks> firings;
    for (const SeenCall* each : seen.working_calls(members.front())) {
      firings.push_back(each->time.most);
    }
    // With another phasing, any member can be the one that fires.
    const Ticks longest = std::ranges::max(firings);
    for (const Id id : members) {
      model.callbacks[id].cost = std::max(model.callbacks[id].cost, longest);
      model.callbacks[id].join = model.size();
    }
    model.gates.push_back({.is_join = true, .inputs = members, .firings = curve_of(firings)});
  }
  return model;
}

// Gives each callback its releases: by its regular links if `follows_senders`, and else as
// measured.
void connect(const Observation& seen, const std::vector<bool>& follows_senders, Model& model) {
  model.gates.resize(seen.joins.size());
  for (Id id = 0; id < seen.callbacks.size(); ++id) {
    Callback& callback = model.callbacks[id];
    callback.triggers.clear();
    Calls rest = seen.callbacks[id].without_link;
    for (const Link& link : seen.callbacks[id].links) {
      if (!link.is_regular || !follows_senders[id]) {
        rest.insert(rest.end(), link.calls.begin(), link.calls.end());
        continue;
      }
      const Id join = model.callbacks[link.sender].join;
      callback.triggers.insert(callback.triggers.end(), link.per_call, model.size());
      model.gates.push_back({.inputs = {join != none ? join : link.sender},
                             .every = link.every,
                             .transport = link.transport});
    }
    if (!rest.empty()) callback.arrivals = seen.rhythm_of(rest, callback.info.period.count());
  }
}

// A callback that gets no bound from its senders may still get one from its measured releases:
// if a sender has none, or sends more than it takes.
Model with_releases(Model model, const Observation& seen) {
  std::vector<bool> follows_senders(seen.callbacks.size(), true);
  connect(seen, follows_senders, model);
  {
    const Responses responses(model);
    for (Id id = 0; id < follows_senders.size(); ++id) {
      follows_senders[id] = responses.of(id) != unbounded;
    }
  }
  connect(seen, follows_senders, model);
  return model;
}

void place_as_recorded(const Observation& seen, Model& model) {
  const recording::Recording& trace = seen.trace;
  for (Id id = 0; id < trace.pools.size(); ++id) {
    const recording::Pool& recorded = trace.pools[id];
    const Executor& executor = seen.executors.at(seen.executors_of_pools[id]);
    Pool& pool = model.pools.emplace_back(
        Pool{recorded.name, recorded.order, recorded.threads, policy_of(recorded)});
    pool.machine = executor.machine;
    if (trace.processes.size() > 1) pool.name += " of " + executor.name;
  }
  for (Id id = 0; id < trace.callbacks.size(); ++id) {
    const recording::Callback& recorded = trace.callbacks[id];
    Callback& callback = model.callbacks[id];
    callback.pool = recorded.pool == recording::none ? trace.pools.size() : recorded.pool;
    if (callback.pool == model.pools.size()) {
      // As a temporary, GCC 12 at -O3 warns that its CPUs may be uninitialised.
      static const Pool unknown{"unknown", "", 0};
      model.pools.push_back(unknown);
    }
    callback.priority = recorded.priority;
    callback.stage = recorded.stage;
    callback.deadline = ticks(recorded.deadline);
    for (const SeenCall& each : seen.callbacks[id].calls) {
      callback.seen = std::max(callback.seen, (each.call->end - each.call->release).count());
    }
  }
  std::vector<std::vector<Ids>> stages = stages_of_chains(trace);
  for (std::size_t i = 0; i < stages.size(); ++i) {
    const recording::Chain& recorded = trace.chains[i];
    Chain chain{recorded.name, std::move(stages[i]), ticks(recorded.deadline), true};
    for (const recording::Step& step : recorded.steps) {
      if (step.stage + 1 != recorded.stages) continue;
      chain.seen = std::max(chain.seen, (step.call.end - step.origin).count());
    }
    chain.handovers = measure_handovers(chain.stages, recorded.steps, seen);
    model.chains.push_back(std::move(chain));
  }
}

}  // namespace

Model model_of(const Observation& seen, Ticks cores) {
  Model model = callbacks_of(seen);
  model.cores = cores;
  place_as_recorded(seen, model);
  return with_releases(std::move(model), seen);
}

Model model_of(const Observation& seen, const Schedule& schedule, const Setting& setting) {
  Model model = callbacks_of(seen);
  apply(schedule, setting, model);
  for (Chain& chain : model.chains) chain.handovers = measure_handovers(chain.stages, {}, seen);
  return with_releases(std::move(model), seen);
}

}  // namespace tactus::analysis
