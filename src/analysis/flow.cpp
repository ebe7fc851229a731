#include "analysis/flow.hpp"

#include <cmath>

namespace tactus::analysis {
namespace {

constexpr std::size_t most_tasks_in_a_stream = 16;
constexpr Task endless{.cost = 1, .period = 0};

Ids topological_order(const Model& model) {
  std::vector<Ids> followers(model.size());
  std::vector<std::size_t> waiting(model.size());
  Ids order;
  for (Id id = 0; id < model.size(); ++id) {
    for (const Id input : model.inputs(id)) followers[input].push_back(id);
    waiting[id] = model.inputs(id).size();
    if (waiting[id] == 0) order.push_back(id);
  }
  for (std::size_t i = 0; i < order.size(); ++i) {
    for (const Id follower : followers[order[i]]) {
      if (--waiting[follower] == 0) order.push_back(follower);
    }
  }
  return order;
}

// One task with the rate of all, and room for a burst of all.
Task merged(const Stream& stream) {
  double rate = 0;
  Ticks jitter = 0;
  for (const Task& task : stream) {
    if (task.period == 0) return endless;
    rate += 1 / static_cast<double>(task.period);
    jitter = std::max(jitter, task.jitter);
  }
  constexpr double below_rounding_errors = 1 - 1e-9;
  const auto period = static_cast<Ticks>(below_rounding_errors / rate);
  return {1, period, plus(jitter, times(period, static_cast<Ticks>(stream.size())))};
}

}  // namespace

Flow::Flow(const Model& model)
    : model_(model),
      order_(topological_order(model)),
      positions_(model.size(), none),
      thins_out_(model.size()),
      takes_turns_(model.size()),
      rates_(model.size(), INFINITY),
      releases_(model.size(), {endless}),
      outputs_(releases_),
      entries_(model.size()) {
  for (std::size_t position = 0; position < order_.size(); ++position) {
    const Id id = order_[position];
    const Ids& inputs = model.inputs(id);
    positions_[id] = position;
    const auto in_first_pool = [&](Id member) {
      return model.callbacks[member].pool == model.callbacks[inputs.front()].pool;
    };
    thins_out_[id] =
        model.is_gate(id) && model.gate(id).is_join && std::ranges::all_of(inputs, in_first_pool);
    takes_turns_[id] =
        thins_out_[id] && (model.pools[model.callbacks[inputs.front()].pool].threads == 1 ||
                           model.in_one_exclusive_group(inputs));
    rates_[id] = 0;
    for (const Id input : inputs) rates_[id] += rates_[input];
    if (thins_out_[id]) rates_[id] = rates_[slowest_input(id)];
    if (model.is_gate(id)) rates_[id] /= static_cast<double>(model.gate(id).every);
    if (!model.is_gate(id) && model.callbacks[id].arrivals) {
      rates_[id] += 1 / static_cast<double>(model.callbacks[id].arrivals->period);
    }
  }
}

Id Flow::slowest_input(Id join) const {
  return std::ranges::min(model_.inputs(join), {}, [&](Id input) { return rates_[input]; });
}

Task Flow::arrivals(Id id) const {
  Task task = *model_.callbacks[id].arrivals;
  if (model_.callbacks[id].latches) task.jitter = plus(task.jitter, lag_);
  return task;
}

Ticks Flow::work(Id id, Ticks calls) const {
  const Callback& callback = model_.callbacks[id];
  if (thins_out(callback.join)) return callback.curve.of(calls, callback.storing);
  return callback.join != none ? times(calls, callback.cost)
                               : callback.curve.of(calls, callback.cost);
}

Ticks Flow::firing_cost(Id join) const {
  Ticks most = 0;
  for (const Id id : model_.inputs(join)) most = std::max(most, model_.callbacks[id].cost - 1);
  return most;
}

double Flow::load(Id id) const {
  const Callback& callback = model_.callbacks[id];
  const auto load_of = [&](Id each, const WorkCurve& curve, Ticks longest) {
    return longest == 0 ? 0 : rates_[each] * static_cast<double>(curve.flattest(longest).each);
  };
  if (callback.join == none) return load_of(id, callback.curve, callback.cost);
  if (!thins_out(callback.join)) return load_of(id, {}, callback.cost);
  const Gate& join = model_.gate(callback.join);
  return load_of(id, callback.curve, callback.storing) +
         (id == join.inputs.front()
              ? load_of(callback.join, join.firings, firing_cost(callback.join))
              : 0);
}

double Flow::load(const Ids& callbacks) const {
  double sum = 0;
  for (const Id id : callbacks) sum += load(id);
  return sum;
}

// Between two firings, each member has a call. So of k firings in a window, the slowest member has
// had k - 1 calls in it, and the member that made the first has had k.
Stream Flow::firings(Id join, const std::vector<Ticks>& delays) const {
  Stream stream = outputs_[slowest_input(join)];
  if (stream.empty()) return stream;
  Ticks of_any_member = 0;  // The jitter that covers each, if all have one and the same period.
  Ticks overlap = 0;        // A firing can end this long after later calls have begun.
  for (const Id member : model_.inputs(join)) {
    const Stream& its = outputs_[member];
    const bool is_alike = its.size() == 1 && its[0].period == stream[0].period;
    of_any_member = std::max(of_any_member, is_alike ? its[0].jitter : unbounded);
    if (!takes_turns_[join]) overlap = std::max(overlap, delays[member]);
  }
  stream[0].jitter = std::min(plus(stream[0].jitter, stream[0].period), of_any_member);
  for (Task& task : stream) task.jitter = plus(task.jitter, overlap);
  return stream;
}

void Flow::spread(const std::vector<Ticks>& delays, const std::vector<StretchBounds>& stretches) {
  for (const Id id : order_) {
    Stream stream;
    std::vector<Entry> entries;
    if (thins_out_[id]) {
      stream = firings(id, delays);
    } else {
      for (const Id input : model_.inputs(id)) {
        stream.insert(stream.end(), outputs_[input].begin(), outputs_[input].end());
        entries.insert(entries.end(), entries_[input].begin(), entries_[input].end());
      }
    }
    if (stream.size() > most_tasks_in_a_stream) {
      stream = Stream{merged(stream)};
      entries = std::vector<Entry>();
    }
    if (model_.is_gate(id) && model_.gate(id).every > 1) {
      // Of k events in a window it passes on at most k / every, rounded up.
      for (Task& task : stream) {
        task.period = std::min(times(task.period, model_.gate(id).every), farthest_deadline);
      }
      entries.clear();
    }
    const Callback* callback = model_.is_gate(id) ? nullptr : &model_.callbacks[id];
    if (callback != nullptr) {
      if (callback->arrivals) stream.push_back(arrivals(id));
      releases_[id] = stream;
    }
    entries.resize(stream.size());
    const Ticks delay = callback != nullptr ? delays[id] : model_.gate(id).transport;
    for (std::size_t i = 0; i < stream.size() && delay > 0; ++i) {
      Entry& entry = entries[i];
      Ticks& jitter = stream[i].jitter;
      // A message that is held or in transport keeps no pool busy.
      if (callback == nullptr || callback->hold > 0) {
        entry = {};
        jitter = plus(jitter, delay);
        continue;
      }
      if (entry.pool != callback->pool) entry = {callback->pool, jitter};
      auto& [busy_period, longest_path] = entry.since;
      busy_period = std::max(busy_period, stretches[id].busy_period);
      longest_path = std::max(longest_path, stretches[id].longest_path);
      jitter =
          std::min(plus(jitter, delay), plus(entry.jitter, std::min(busy_period, longest_path)));
    }
    outputs_[id] = std::move(stream);
    entries_[id] = std::move(entries);
  }
}

}  // namespace tactus::analysis
