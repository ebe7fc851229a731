#include "analysis/from_system.hpp"

#include <fmt/format.h>

#include <map>

#include "workload/work.hpp"

namespace tactus::analysis {
namespace {

using workload::CallbackSpec;
using workload::TopicEnd;

Ticks depth_of(const TopicEnd& end) {
  return end.keep_all ? unbounded : static_cast<Ticks>(end.depth);
}

class Builder {
public:
  explicit Builder(const workload::System& system) {
    for (const workload::NodeSpec& node : system.nodes) {
      for (const CallbackSpec& spec : node.callbacks) add(node, spec);
    }
    for (Id id = 0; id < specs_.size(); ++id) {
      if (specs_[id]->call) add_client(id);
    }
    // Only now is it known where the ids of gates begin.
    for (Id id = 0; id < specs_.size(); ++id) connect(id, *specs_[id]);
    for (Id id = specs_.size(); id < model.callbacks.size(); ++id) {
      model.callbacks[id].triggers = {gate("answer", model.callbacks[id].info.name)};
    }
    add_chains(system.chains);
    for (const auto& [number, spec] : system.executors) {
      model.executors[number] = {spec.name, spec.is_fifo ? "fifo" : "round_robin", spec.threads};
    }
  }

  Model model;

private:
  void add(const workload::NodeSpec& node, const CallbackSpec& spec) {
    Callback callback{
        .info = spec.info,
        .cost = std::max<Ticks>(1, workload::Work(spec).nominal().count()),
        .creation = specs_.size(),
        .group = groups_.try_emplace({node.name, spec.group}, groups_.size()).first->second,
        .exclusive = std::ranges::count(node.reentrant_groups, spec.group) == 0,
        .executor = node.executor,
        .offset = spec.offset.count(),
        .latches = spec.let != workload::LogicalTime::none};
    if (spec.info.period > Duration::zero()) callback.arrivals = Task{1, spec.info.period.count()};
    if (!callback.arrivals) {
      callback.depth = 0;
      for (const TopicEnd& input : spec.inputs)
        callback.depth = plus(callback.depth, depth_of(input));
    }
    if (spec.info.kind == CallbackKind::service)
      callback.depth = unbounded;  // None is overwritten.
    if (spec.let == workload::LogicalTime::inputs_and_outputs) {
      callback.hold = std::min(ticks(spec.logical_deadline), spec.info.period.count());
    }
    if (spec.trigger == workload::TaskTrigger::all) callback.condition = Condition::all;
    if (spec.trigger == workload::TaskTrigger::matching_stamps)
      callback.condition = Condition::unknown;
    if (spec.info.kind == CallbackKind::subscription) {
      stores_.try_emplace({node.name, spec.info.name}, specs_.size());
    }
    model.callbacks.push_back(std::move(callback));
    specs_.push_back(&spec);
  }

  // It is taken to get the answers to all clients of its service, which can only add to the load.
  void add_client(Id caller) {
    const Callback& sender = model.callbacks[caller];
    const TopicEnd& call = *specs_[caller]->call;
    model.callbacks.push_back({.info = {CallbackKind::client, sender.info.node, call.topic},
                               .implied = true,
                               .depth = unbounded,
                               .creation = caller,
                               .group = sender.group,
                               .exclusive = sender.exclusive,
                               .executor = sender.executor});
  }

  void connect(Id id, const CallbackSpec& spec) {
    Callback& callback = model.callbacks[id];
    for (const TopicEnd& input : spec.inputs)
      callback.triggers.push_back(gate("topic", input.topic));
    for (const TopicEnd& read : spec.reads) {
      if (spec.info.kind == CallbackKind::task) {
        callback.reads.push_back(gate("topic", read.topic));
      } else {
        callback.reads.push_back(stores_.at({spec.info.node, read.topic}));
      }
    }
    Id sender = id;
    if (!spec.join.empty()) {
      sender = callback.join = gate("join " + spec.join, spec.info.node);
      gate_at(sender).is_join = true;
      gate_at(sender).inputs.push_back(id);
    }
    // Whichever member fires a join, an output that several of them list goes out once.
    std::map<Id, std::size_t> sent;
    const auto send = [&](Id target) {
      if (std::size_t& most = sent_[{sender, target}]; ++sent[target] > most) {
        ++most;
        gate_at(target).inputs.push_back(sender);
      }
    };
    for (const TopicEnd& output : spec.publish) send(gate_for(output, sender));
    if (spec.call) send(gate("request", spec.call->topic));
    if (spec.info.kind == CallbackKind::service) {
      callback.triggers.push_back(gate("request", spec.info.name));
      send(gate("answer", spec.info.name));
    }
    if (callback.join != none && first_sent_.try_emplace(sender, sent).first->second != sent) {
      gate_at(sender).outputs_vary = true;
    }
  }

  void add_chains(const std::vector<workload::MeasuredChain>& chains) {
    Schedule paths;
    for (const auto& each : chains)
      paths.chains.push_back({each.name, each.path, 0, each.deadline});
    apply(paths, {}, model);
    model.pools.clear();
    for (std::size_t i = 0; i < chains.size(); ++i) {
      model.chains[i].scheduled = false;
      model.chains[i].from_start = chains[i].from_start;
      model.chains[i].to_start = chains[i].to_start;
    }
  }

  Id gate(const std::string& kind, const std::string& name) {
    const auto [entry, is_new] = gates_.try_emplace({kind, name}, model.size());
    if (is_new) model.gates.emplace_back();
    return entry->second;
  }

  // The topic, or a gate before it that drops or delays messages. Each `every` counts by itself.
  Id gate_for(const TopicEnd& output, Id sender) {
    const Id topic = gate("topic", output.topic);
    if (output.every == 1 && output.transport == Duration::zero()) return topic;
    const Id next = model.size();
    const Id own = output.every > 1 ? next : sender;
    const Id before = gate(fmt::format("{} {}", own, output.transport.count()), output.topic);
    if (before != next) return before;
    gate_at(before) = {.every = static_cast<Ticks>(output.every),
                       .transport = output.transport.count()};
    gate_at(topic).inputs.push_back(before);
    return before;
  }

  Gate& gate_at(Id id) { return model.gates[id - model.callbacks.size()]; }

  using Names = std::pair<std::string, std::string>;
  std::vector<const CallbackSpec*> specs_;
  std::map<Names, Id> groups_;                     // By node and name.
  std::map<Names, Id> gates_;                      // By kind and name.
  std::map<Names, Id> stores_;                     // The first subscription, by node and topic.
  std::map<std::pair<Id, Id>, std::size_t> sent_;  // Messages a call, by sender and target.
  std::map<Id, std::map<Id, std::size_t>> first_sent_;  // The same, of each join's first member.
};

}  // namespace

Model model_of(const workload::System& system, const Schedule& schedule, const Setting& setting) {
  Model model = Builder(system).model;
  apply(schedule, setting, model);
  return model;
}

}  // namespace tactus::analysis
