#include "analysis/from_trace.hpp"

#include <map>
#include <set>

#include "config/schedule.hpp"

namespace tactus::analysis {
namespace {

using recording::Call;
using recording::Recording;
using Calls = std::vector<const Call*>;

ThreadPolicy policy_of(const recording::Pool& pool) {
  ThreadPolicy os{.os_priority = pool.os_priority, .cpus = pool.cpus};
  using enum OsPolicy;
  for (const OsPolicy policy : {other, batch, idle, fifo, round_robin, deadline}) {
    if (pool.policy == detail::to_string(policy)) os.policy = policy;
  }
  return os;
}

// A period, and the least jitter with which it explains all releases.
Task rhythm_of(Calls calls, Ticks period, Ticks span) {
  std::ranges::sort(calls, {}, &Call::release);
  const auto count = static_cast<Ticks>(calls.size());
  const Ticks active = (calls.back()->release - calls.front()->release).count();
  // One burst in a long trace is no rate.
  if (period == 0)
    period = std::max<Ticks>(1, active > span / 2 ? active / (count - 1) : span / count);
  Task arrivals{1, period};
  Ticks lead = 0;  // Of a release over the period's grid.
  for (std::size_t i = 1; i < calls.size(); ++i) {
    lead = excess(plus(lead, period), (calls[i]->release - calls[i - 1]->release).count());
    arrivals.jitter = std::max(arrivals.jitter, lead);
  }
  return arrivals;
}

class Measurements {
public:
  explicit Measurements(const Recording& trace) : trace_(trace), calls_(trace.callbacks.size()) {
    model.measured = true;
    model.warnings = gaps(trace);
    for (const recording::Callback& each : trace.callbacks) {
      model.callbacks.push_back({.info = each.info,
                                 .depth = std::max<Ticks>(1, static_cast<Ticks>(each.depth)),
                                 .creation = each.creation,
                                 .group = each.group,
                                 .exclusive = each.exclusive});
    }
    for (const recording::Thread& thread : trace.threads) measure(thread);
    for (Id id = 0; id < calls_.size(); ++id) {
      if (calls_[id].empty()) continue;
      Callback& callback = model.callbacks[id];
      callback.arrivals =
          rhythm_of(calls_[id], callback.info.period.count(), (last_ - first_).count());
    }
  }

  void place_as_recorded() {
    for (const recording::Pool& pool : trace_.pools) {
      model.pools.push_back({pool.name, pool.order, pool.threads, policy_of(pool)});
    }
    std::vector<std::map<recording::Index, Ids>> members(trace_.chains.size());
    for (Id id = 0; id < calls_.size(); ++id) {
      const recording::Callback& recorded = trace_.callbacks[id];
      Callback& callback = model.callbacks[id];
      callback.pool = recorded.pool == recording::none ? trace_.pools.size() : recorded.pool;
      if (callback.pool == model.pools.size()) model.pools.push_back({"unknown", "", 0});
      callback.priority = recorded.priority;
      callback.stage = recorded.stage;
      callback.deadline = ticks(recorded.deadline);
      for (const Call* call : calls_[id]) {
        callback.seen = std::max(callback.seen, (call->end - call->release).count());
      }
      for (const auto& link : recorded.links) members[link.chain][link.stage].push_back(id);
    }
    for (std::size_t i = 0; i < members.size(); ++i) add_chain(trace_.chains[i], members[i]);
  }

  void measure_handovers() {
    for (Chain& chain : model.chains) {
      chain.handovers = {0};
      for (std::size_t stage = 1; stage < chain.stages.size(); ++stage) {
        chain.handovers.push_back(handover(chain.stages[stage - 1], chain.stages[stage]));
      }
    }
  }

  Model model;

private:
  // A call's cost includes the time that its thread took to get to it while work was waiting.
  void measure(const recording::Thread& thread) {
    Duration waiting_since = Duration::max();
    for (std::size_t i = thread.calls.size(); i-- > 0;) {
      const Call& call = thread.calls[i];
      waiting_since = std::min(waiting_since, call.release);
      Duration from = i > 0 ? std::max(waiting_since, thread.calls[i - 1].end) : waiting_since;
      const recording::Index pool = trace_.callbacks[call.callback].pool;
      const bool is_alone = pool != recording::none && trace_.pools[pool].threads == 1;
      // Otherwise other calls may have filled that time.
      if (!is_alone || thread.dropped > 0 || from > call.start) from = call.start;
      Ticks& cost = model.callbacks[call.callback].cost;
      cost = std::max(cost, (call.end - from).count());
      calls_[call.callback].push_back(&call);
      first_ = std::min(first_, call.release);
      last_ = std::max(last_, call.end);
    }
  }

  void add_chain(const recording::Chain& recorded, std::map<recording::Index, Ids>& members) {
    Chain chain{.name = recorded.name, .deadline = ticks(recorded.deadline), .scheduled = true};
    for (recording::Index stage = 0; stage < recorded.stages; ++stage) {
      if (chain.stages.emplace_back(members[stage]).empty()) break;
    }
    for (const recording::Step& step : recorded.steps) {
      if (step.stage + 1 != recorded.stages) continue;
      chain.seen = std::max(chain.seen, (step.call.end - step.origin).count());
    }
    model.chains.push_back(std::move(chain));
  }

  [[nodiscard]] Ticks handover(const Ids& from, const Ids& to) const {
    const std::set<Id> senders(from.begin(), from.end());
    Calls earlier;
    for (const Id id : senders) earlier.insert(earlier.end(), calls_[id].begin(), calls_[id].end());
    std::ranges::sort(earlier, {}, &Call::start);
    Ticks longest = 0;
    for (const Id id : to) {
      longest = std::max(longest, model.callbacks[id].info.period.count());
      for (const Call* call : calls_[id]) {
        if (senders.contains(call->cause)) continue;
        auto sender = std::ranges::lower_bound(earlier, call->release, {}, &Call::start);
        if (sender == earlier.begin()) continue;
        longest = std::max(longest, (call->release - (*--sender)->end).count());
      }
    }
    return longest;
  }

  const Recording& trace_;
  std::vector<Calls> calls_;  // By callback.
  Duration first_ = recording::longest_time;
  Duration last_ = -recording::longest_time;
};

Selector selector_of(const CallbackInfo& callback) {
  if (callback.kind == CallbackKind::timer) return Selector::timer(callback.node, callback.period);
  if (callback.kind == CallbackKind::waitable) return Selector::all_of(callback.node);
  const bool is_client = callback.kind == CallbackKind::client;
  return {callback.node, is_client ? CallbackKind::service : callback.kind, callback.name};
}

}  // namespace

Model model_of(const Recording& trace) {
  Measurements measurements(trace);
  measurements.place_as_recorded();
  measurements.measure_handovers();
  return std::move(measurements.model);
}

Model model_of(const Recording& trace, const Schedule& schedule, const Defaults& defaults) {
  Measurements measurements(trace);
  apply(schedule, defaults, measurements.model);
  measurements.measure_handovers();
  return std::move(measurements.model);
}

Schedule schedule_of(const Recording& trace) {
  const Model model = model_of(trace);
  Schedule schedule;
  for (const Pool& pool : model.pools) {
    PoolOptions& options = schedule.pools[pool.name] = {.threads = pool.threads, .os = pool.os};
    for (const auto order : {orders::round_robin, orders::fifo, orders::priority, orders::edf}) {
      if (pool.order == order()->name()) options.order = order;
    }
  }
  for (const Callback& each : model.callbacks) {
    if (each.info.kind == CallbackKind::waitable) continue;  // No selector picks one alone.
    schedule.callbacks.push_back({selector_of(each.info), each.stage > 0 ? 0 : each.priority,
                                  each.deadline == unbounded ? forever : Duration(each.deadline),
                                  model.pools[each.pool].name});
  }
  for (std::size_t i = 0; i < model.chains.size(); ++i) {
    tactus::Chain chain{
        trace.chains[i].name, {}, trace.chains[i].priority, trace.chains[i].deadline};
    for (const Ids& stage : model.chains[i].stages) {
      auto& selectors = chain.path.emplace_back();
      for (const Id id : stage) selectors.push_back(selector_of(model.callbacks[id].info));
    }
    if (!detail::validate(chain, schedule)) schedule.chains.push_back(std::move(chain));
  }
  return schedule;
}

}  // namespace tactus::analysis
