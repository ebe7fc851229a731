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
      rates_(model.size(), INFINITY),
      releases_(model.size(), {endless}),
      outputs_(releases_) {
  for (std::size_t position = 0; position < order_.size(); ++position) {
    const Id id = order_[position];
    const Ids& inputs = model.inputs(id);
    positions_[id] = position;
    const auto in_first_pool = [&](Id member) {
      return model.callbacks[member].pool == model.callbacks[inputs.front()].pool;
    };
    thins_out_[id] =
        model.is_gate(id) && model.gate(id).is_join && std::ranges::all_of(inputs, in_first_pool);
    rates_[id] = 0;
    for (const Id input : inputs) rates_[id] += rates_[input];
    if (thins_out_[id]) rates_[id] = rates_[slowest_input(id)];
    if (!model.is_gate(id) && model.callbacks[id].arrivals) {
      rates_[id] += 1 / static_cast<double>(model.callbacks[id].arrivals->period);
    }
  }
}

Id Flow::slowest_input(Id join) const {
  return std::ranges::min(model_.inputs(join), {}, [&](Id input) { return rates_[input]; });
}

void Flow::spread(const std::vector<Ticks>& delays) {
  for (const Id id : order_) {
    Stream stream;
    if (thins_out_[id]) {
      stream = outputs_[slowest_input(id)];
      // One more, for the message that may have been stored before any window.
      if (!stream.empty()) stream[0].jitter = plus(stream[0].jitter, stream[0].period);
    } else {
      for (const Id input : model_.inputs(id)) {
        stream.insert(stream.end(), outputs_[input].begin(), outputs_[input].end());
      }
    }
    if (stream.size() > most_tasks_in_a_stream) stream = Stream{merged(stream)};
    if (!model_.is_gate(id)) {
      if (const auto& arrivals = model_.callbacks[id].arrivals) stream.push_back(*arrivals);
      releases_[id] = stream;
      for (Task& task : stream) task.jitter = plus(task.jitter, delays[id]);
    }
    outputs_[id] = std::move(stream);
  }
}

}  // namespace tactus::analysis
