#include "analysis/trace_callbacks.hpp"

#include <fmt/format.h>

#include <cmath>
#include <tactus/file_error.hpp>

#include "workload/reading.hpp"

namespace tactus::analysis {
namespace {

using workload::CallbackSpec;

Duration mean_work(const std::vector<const SeenCall*>& calls) {
  double sum = 0;
  for (const SeenCall* each : calls) sum += static_cast<double>(each->time.own);
  return Duration(std::llround(sum / static_cast<double>(calls.size())));
}

}  // namespace

TraceCallbacks::TraceCallbacks(const Observation& seen)
    : seen_(seen), places_(seen.callbacks.size()) {
  const recording::Recording& trace = seen.trace;
  for (Id id = 0; id < places_.size(); ++id) {
    const std::vector<SeenCall>& calls = seen.callbacks[id].calls;
    // A system has a receiver of replies for each `call`, which does nothing.
    const bool is_implied = trace.callbacks[id].info.kind == CallbackKind::client &&
                            trace.callbacks[id].links.empty() &&
                            std::ranges::none_of(calls, &SeenCall::sends);
    if (!calls.empty() && !is_implied) ids.push_back(id);
  }
  if (ids.empty()) throw FileError(trace.file, 0, "the trace has no call to make a system of");
  // The order of creation decides the turns in a round.
  std::ranges::sort(ids, {}, [&](Id id) {
    return std::tuple(trace.callbacks[id].process, trace.callbacks[id].creation, id);
  });
  find_start();
  for (const auto& [number, executor] : seen.executors) {
    system.executors[number] = {executor.name, executor.threads, executor.order == "fifo"};
  }
  for (const Ids& members : seen.joins)
    join_work_.push_back(mean_work(seen.working_calls(members[0])));
  for (const Id id : ids) add_callback(id);
}

// Only timers can have an offset, so the system starts where a period of its first task does.
void TraceCallbacks::find_start() {
  std::pair<bool, Duration> first{true, seen_.first};
  for (const Id id : ids) {
    const CallbackInfo& info = seen_.trace.callbacks[id].info;
    if (info.period <= Duration::zero()) continue;
    const Duration release = seen_.callbacks[id].calls.back().call->release;
    const Duration on_grid = release - ((release - seen_.first) / info.period + 1) * info.period;
    first = std::min(first, {info.kind != CallbackKind::task, on_grid});
  }
  start_ = first.second;
}

std::string TraceCallbacks::own_topic(Id id, const char* word) const {
  return fmt::format("{}/{}_{}", system.nodes[places_[id].node].name, word,
                     places_[id].callback + 1);
}

std::string TraceCallbacks::free_node_name(const std::string& wanted) {
  std::string name = wanted;
  for (int& count = node_names_[wanted]; count++ > 0;) {
    name = fmt::format("{}_{}", wanted, count);
    if (node_names_.try_emplace(name, 1).second) break;
  }
  return name;
}

Id TraceCallbacks::node_of(Id id) {
  const recording::Callback& recorded = seen_.trace.callbacks[id];
  const std::string& name = recorded.info.node;
  const auto [entry, is_new] = nodes_.try_emplace({recorded.process, name}, system.nodes.size());
  if (is_new) {
    system.nodes.push_back(
        {free_node_name(name.starts_with('/') ? name : "/unnamed"), seen_.callbacks[id].executor});
  }
  return entry->second;
}

// A node's first exclusive group becomes its default one.
std::string TraceCallbacks::group_of(Id id, Id node) {
  const std::uint64_t group = seen_.trace.callbacks[id].group;
  const bool is_exclusive = seen_.trace.callbacks[id].exclusive;
  if (is_exclusive && default_groups_.try_emplace(node, group).first->second == group) return "";
  auto& numbers = other_groups_[node];
  const auto [number, is_new] = numbers.try_emplace(group, numbers.size() + 1);
  std::string name = fmt::format("group_{}", number->second);
  if (!is_exclusive && is_new) system.nodes[node].reentrant_groups.push_back(name);
  return name;
}

void TraceCallbacks::add_callback(Id id) {
  const Id node = node_of(id);
  const Id join = seen_.callbacks[id].join;
  places_[id] = {node, system.nodes[node].callbacks.size()};
  CallbackSpec made{.info = seen_.trace.callbacks[id].info,
                    .group = group_of(id, node),
                    .join = join != none ? fmt::format("join_{}", join + 1) : "",
                    .work = join != none ? join_work_[join] : mean_work(seen_.working_calls(id))};
  made.info.node = system.nodes[node].name;
  add_release(id, made);
  system.nodes[node].callbacks.push_back(std::move(made));
}

void TraceCallbacks::add_release(Id id, CallbackSpec& made) {
  CallbackInfo& info = made.info;
  if (info.period >= workload::shortest_period) {
    if (info.kind == CallbackKind::task) {
      made.trigger = workload::TaskTrigger::period;
    } else {
      info = {CallbackKind::timer, info.node, "", info.period};
      // The first call can have been released off the grid, by the start of the trace.
      made.offset = offset_of(seen_.callbacks[id].calls.back().call->release, info.period);
    }
    return;
  }
  info.period = {};
  const bool has_name = info.name.starts_with('/');
  if (info.kind == CallbackKind::service && has_name && services_.insert(info.name).second) return;
  // The trace names no topic for a task, and a system has no other kind of callback.
  const bool has_topic = info.kind == CallbackKind::subscription && has_name;
  made.inputs.push_back(
      {has_topic ? info.name : own_topic(id, "input"),
       std::clamp<std::uint64_t>(seen_.trace.callbacks[id].depth, 1, workload::keep_all_depth)});
  if (info.kind != CallbackKind::task)
    info = {CallbackKind::subscription, info.node, made.inputs[0].topic};
}

}  // namespace tactus::analysis
