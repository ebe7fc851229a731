#include "workload/system_writer.hpp"

#include <set>

#include "config_file/members.hpp"

namespace tactus::workload {
namespace {

using detail::Members;
using detail::scalar;

std::string end_text(const TopicEnd& end, bool receives) {
  Members members;
  members.add("topic", scalar(end.topic));
  members.add("depth", std::to_string(end.depth), receives && end.depth != TopicEnd{}.depth);
  members.add("history", "keep_all", receives && end.keep_all);
  members.add("every", std::to_string(end.every), end.every > 1);
  members.add_duration("transport", end.transport);
  return members.texts.size() == 1 ? scalar(end.topic) : members.in_braces();
}

void add_ends(const char* key, const std::vector<TopicEnd>& ends, bool receives, Members& members) {
  std::vector<std::string> texts;
  texts.reserve(ends.size());
  for (const TopicEnd& end : ends) texts.push_back(end_text(end, receives));
  members.add(key, fmt::format("[{}]", fmt::join(texts, ", ")), !ends.empty());
}

void add_task(const CallbackSpec& task, Members& members) {
  members.add("task", scalar(task.info.name));
  members.add_duration("period", task.info.period);
  add_ends("inputs", task.inputs, true, members);
  members.add("trigger", "all", task.trigger == TaskTrigger::all);
  if (task.trigger == TaskTrigger::matching_stamps) {
    members.add("trigger", "matching");
    members.add("tolerance", detail::exact_text(task.tolerance));
  }
  members.add("let", task.let == LogicalTime::inputs ? "inputs" : "true",
              task.let != LogicalTime::none);
  members.add_duration("logical_deadline", task.logical_deadline);
}

std::string callback_line(const CallbackSpec& callback) {
  Members members;
  if (callback.info.kind == CallbackKind::task) {
    add_task(callback, members);
  } else if (callback.info.kind == CallbackKind::timer) {
    members.add_duration("timer", callback.info.period);
    members.add_duration("offset", callback.offset);
  } else {
    members.add(to_string(callback.info.kind), scalar(callback.info.name));
    for (const TopicEnd& end : callback.inputs) {
      members.add("depth", std::to_string(end.depth), end.depth != TopicEnd{}.depth);
      members.add("history", "keep_all", end.keep_all);
    }
  }
  members.add("group", scalar(callback.group), !callback.group.empty());
  members.add("join", scalar(callback.join), !callback.join.empty());
  add_ends("reads", callback.reads, callback.info.kind == CallbackKind::task, members);
  members.add_duration("work", callback.work);
  members.add_number("primes", static_cast<std::int64_t>(callback.primes));
  add_ends("publish", callback.publish, false, members);
  if (callback.call) members.add("call", scalar(callback.call->topic));
  return fmt::format("      - {}\n", members.in_braces());
}

std::string node_lines(const NodeSpec& node, const std::string& executor) {
  std::string text = fmt::format("  - name: {}\n", scalar(node.name));
  if (executor != default_executor) text += fmt::format("    executor: {}\n", scalar(executor));
  Members groups;
  std::set<std::string> listed{""};
  for (const std::string& group : node.reentrant_groups) {
    groups.add(scalar(group), "reentrant", listed.insert(group).second);
  }
  for (const CallbackSpec& each : node.callbacks) {
    groups.add(scalar(each.group), "exclusive", listed.insert(each.group).second);
  }
  if (!groups.texts.empty()) text += fmt::format("    groups: {}\n", groups.in_braces());
  if (!node.callbacks.empty()) text += "    callbacks:\n";
  for (const CallbackSpec& callback : node.callbacks) text += callback_line(callback);
  return text;
}

std::string chain_lines(const MeasuredChain& chain) {
  Members members;
  members.add_duration("deadline", chain.deadline);
  members.add("from", "start", chain.from_start);
  members.add("to", "start", chain.to_start);
  return detail::chain_lines(chain.name, std::move(members), chain.path);
}

}  // namespace

std::string system_text(const System& system) {
  std::set<int> used;
  for (const NodeSpec& node : system.nodes) used.insert(node.executor);
  std::map<int, std::string> names;
  std::string executors;
  for (const int number : used) {
    const auto found = system.executors.find(number);
    const ExecutorSpec spec =
        found != system.executors.end() ? found->second : ExecutorSpec{std::to_string(number)};
    names[number] = used.size() == 1 ? default_executor : spec.name;
    Members members;
    members.add("threads", std::to_string(spec.threads), spec.threads > 1);
    members.add("order", "fifo", spec.is_fifo);
    if (used.size() == 1 && members.texts.empty()) continue;
    executors += fmt::format("  {}: {}\n", scalar(names[number]), members.in_braces());
  }
  std::string text = "version: 1\n";
  if (!executors.empty()) text += "executors:\n" + executors;
  text += "nodes:\n";
  for (const NodeSpec& node : system.nodes) text += node_lines(node, names[node.executor]);
  if (!system.chains.empty()) text += "chains:\n";
  for (const MeasuredChain& chain : system.chains) text += chain_lines(chain);
  return text;
}

}  // namespace tactus::workload
