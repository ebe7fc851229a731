#include <fmt/format.h>

#include <set>
#include <unordered_map>
#include <unordered_set>

#include "config/matching.hpp"
#include "config/schedule.hpp"
#include "config_file/quantity.hpp"
#include "config_file/reader.hpp"
#include "workload/reading.hpp"
#include "workload/work.hpp"

namespace tactus::workload {
namespace {

using detail::Value;
using detail::Words;

Words end_keys() { return {"depth", "history", "reliability", "durability", "size", "pass_by"}; }

// `end`, changed by what `entry` says.
TopicEnd adjusted(TopicEnd end, const Value& entry) {
  if (const Value* it = entry.find("depth")) end.depth = it->integer(1, most_depth);
  if (const Value* it = entry.find("size")) end.size = it->bytes(most_message_bytes);
  const auto read_switch = [&](bool& is_on, const char* key, const char* off, const char* on) {
    if (const Value* it = entry.find(key)) is_on = it->index_in({off, on}) == 1;
  };
  read_switch(end.keep_all, "history", "keep_last", "keep_all");
  read_switch(end.reliable, "reliability", "best_effort", "reliable");
  read_switch(end.transient_local, "durability", "volatile", "transient_local");
  read_switch(end.by_unique, "pass_by", "shared_ptr", "unique_ptr");
  return end;
}

std::int64_t copies_of(const Value& entry) {
  const Value* copies = entry.find("copies");
  return copies != nullptr ? copies->integer(1, most_copies) : 1;
}

Duration read_period(const Value& value) {
  const Duration period = value.duration();
  if (period < shortest_period) value.fail("a period must be at least 1us");
  return period;
}

class CallbackReader {
public:
  CallbackReader(const Value& entry, const std::string& node, const TopicEnd& defaults)
      : entry_(entry), spec_{.info = {.node = node}, .line = entry.line} {
    entry.allow_only({{"timer", "topic", "service", "task", "offset", "join", "reads", "group"},
                      {"work", "primes", "publish", "call", "copies"},
                      {"inputs", "trigger", "tolerance", "period", "let", "logical_deadline"},
                      end_keys()});
    defaults_ = adjusted(defaults, entry);
  }

  CallbackSpec read() && {
    read_release();
    const bool is_task = spec_.info.kind == CallbackKind::task;
    refuse_unless(is_task, "a task",
                  {"inputs", "trigger", "tolerance", "period", "let", "logical_deadline"});
    if (is_task) read_task();
    refuse_unless(spec_.info.kind == CallbackKind::timer, "a timer", {"offset"});
    refuse_unless(spec_.info.kind == CallbackKind::subscription, "a subscription", {"join"});
    if (const Value* it = entry_.find("offset")) spec_.offset = it->duration();
    if (const Value* it = entry_.find("join")) spec_.join = read_name(*it);
    if (const Value* it = entry_.find("group")) spec_.group = read_name(*it);
    if (const Value* it = entry_.find("work")) spec_.work = it->duration();
    if (const Value* it = entry_.find("primes")) spec_.primes = it->integer(0, most_primes);
    if (const Value* it = entry_.find("call")) spec_.call = read_end(*it, "service");
    spec_.reads = read_ends("reads");
    spec_.publish = read_ends("publish");
    return std::move(spec_);
  }

private:
  void read_release() {
    const Value* release = nullptr;
    for (const CallbackKind kind : {CallbackKind::timer, CallbackKind::subscription,
                                    CallbackKind::service, CallbackKind::task}) {
      const Value* value = entry_.find(to_string(kind));
      if (value == nullptr) continue;
      if (release != nullptr) {
        value->fail(fmt::format("a callback cannot have both '{}' and '{}'; write two",
                                release->key, value->key));
      }
      release = value;
      spec_.info.kind = kind;
    }
    if (release == nullptr) entry_.fail("a callback needs a 'timer', 'topic', 'service' or 'task'");
    if (spec_.info.kind == CallbackKind::timer) {
      spec_.info.period = read_period(*release);
    } else if (spec_.info.kind == CallbackKind::task) {
      spec_.info.name = read_name(*release);
    } else {
      const bool is_service = spec_.info.kind == CallbackKind::service;
      TopicEnd& end = is_service ? spec_.reply : spec_.inputs.emplace_back();
      end = read_end(*release, to_string(spec_.info.kind));
      spec_.info.name = end.topic;
    }
  }

  void read_task() {
    if (const Value* trigger = entry_.find("trigger")) {
      spec_.trigger = trigger->choice<TaskTrigger>({{"any", TaskTrigger::any},
                                                    {"all", TaskTrigger::all},
                                                    {"matching", TaskTrigger::matching_stamps},
                                                    {"period", TaskTrigger::period}});
    } else if (entry_.find("period") != nullptr) {
      spec_.trigger = TaskTrigger::period;
    }
    const bool is_periodic = spec_.trigger == TaskTrigger::period;
    const bool is_matching = spec_.trigger == TaskTrigger::matching_stamps;
    refuse_unless(is_periodic, "a task that runs on a period", {"period", "let"});
    refuse_unless(!is_periodic, "a task without a period, which has 'reads' instead", {"inputs"});
    refuse_unless(is_matching, "a task with 'trigger: matching'", {"tolerance"});
    spec_.inputs = read_ends("inputs");
    if (!is_periodic && spec_.inputs.empty()) entry_.fail("a task needs 'inputs' or a 'period'");
    if (is_periodic) spec_.info.period = read_period(entry_.require("period"));
    if (is_matching) spec_.tolerance = entry_.require("tolerance").duration();
    read_logical_time();
  }

  void read_logical_time() {
    if (const Value* let = entry_.find("let")) {
      using enum LogicalTime;
      spec_.let = let->choice<LogicalTime>({{"inputs", inputs},
                                            {"false", none},
                                            {"true", inputs_and_outputs},
                                            {"no", none},
                                            {"yes", inputs_and_outputs},
                                            {"off", none},
                                            {"on", inputs_and_outputs}});
    }
    refuse_unless(spec_.let == LogicalTime::inputs_and_outputs, "a task with 'let: true'",
                  {"logical_deadline"});
    if (const Value* deadline = entry_.find("logical_deadline")) {
      spec_.logical_deadline = deadline->duration();
      if (spec_.logical_deadline == Duration::zero() ||
          spec_.logical_deadline > spec_.info.period) {
        deadline->fail("'logical_deadline' must be above zero and at most the period");
      }
    }
  }

  // A name alone, or a map with the name under `name_key`.
  [[nodiscard]] TopicEnd read_end(const Value& value, const char* name_key,
                                  bool is_published = false) const {
    const bool is_map = value.shape == Value::Shape::map;
    if (is_map) value.allow_only({{name_key, "every", "transport"}, end_keys()});
    TopicEnd end = is_map ? adjusted(defaults_, value) : defaults_;
    if (const Value* every = is_map ? value.find("every") : nullptr) {
      if (!is_published || !spec_.join.empty()) {
        every->fail("'every' is only for a topic under 'publish', and not for a join");
      }
      end.every = every->integer(1, most_every);
    }
    if (const Value* transport = is_map ? value.find("transport") : nullptr) {
      if (!is_published || spec_.let == LogicalTime::inputs_and_outputs) {
        transport->fail(
            "'transport' is only for a topic under 'publish', and not with 'let: true'");
      }
      end.transport = transport->duration();
    }
    end.topic = full_name(is_map ? value.require(name_key) : value, spec_.info.node);
    return end;
  }

  [[nodiscard]] std::vector<TopicEnd> read_ends(std::string_view key) const {
    std::vector<TopicEnd> ends;
    if (const Value* list = entry_.find(key)) {
      for (const Value& item : list->items())
        ends.push_back(read_end(item, "topic", key == "publish"));
    }
    return ends;
  }

  void refuse_unless(bool allowed, std::string_view owner, const Words& keys) const {
    for (const std::string_view key : keys) {
      const Value* value = allowed ? nullptr : entry_.find(key);
      if (value != nullptr) value->fail(fmt::format("'{}' is only for {}", key, owner));
    }
  }

  const Value& entry_;
  CallbackSpec spec_;
  TopicEnd defaults_;
};

// What the callbacks of a node say about each other.
void check_references(const NodeSpec& node, const std::set<std::string>& groups,
                      const std::string& file) {
  std::unordered_set<std::string_view> subscribed;
  std::unordered_map<std::string_view, int> join_sizes;
  for (const CallbackSpec& callback : node.callbacks) {
    if (callback.info.kind == CallbackKind::subscription) subscribed.insert(callback.info.name);
    ++join_sizes[callback.join];
  }
  for (const CallbackSpec& callback : node.callbacks) {
    const auto fail = [&](const std::string& cause) {
      throw FileError(file, callback.line, cause);
    };
    if (!callback.group.empty() && !groups.contains(callback.group)) {
      fail(fmt::format("node {} has no group '{}'; list it under the node's 'groups'", node.name,
                       callback.group));
    }
    if (!callback.join.empty() && join_sizes[callback.join] < 2) {
      fail(fmt::format("no other subscription of {} has 'join: {}'", node.name, callback.join));
    }
    for (const TopicEnd& read : callback.reads) {
      if (callback.info.kind == CallbackKind::task || subscribed.contains(read.topic)) continue;
      fail(fmt::format("to read {0}, node {1} needs a callback {{topic: {0}}} that stores it",
                       read.topic, node.name));
    }
  }
}

NodeSpec read_node(const Value& entry, const std::string& name, const TopicEnd& defaults,
                   Budget& budget) {
  NodeSpec node{name};
  std::set<std::string> groups;
  if (const Value* listed = entry.find("groups")) {
    for (const Value& group : listed->members()) {
      groups.insert(group.key);
      if (group.index_in({"exclusive", "reentrant"}) == 1)
        node.reentrant_groups.push_back(group.key);
    }
  }
  budget.spend(entry, 1 + groups.size());
  if (const Value* callbacks = entry.find("callbacks")) {
    for (const Value& item : callbacks->items()) {
      const CallbackSpec callback = CallbackReader(item, name, defaults).read();
      for (auto copies = copies_of(item); copies > 0; --copies) {
        budget.spend(item, callback);
        node.callbacks.push_back(callback);
      }
    }
  }
  check_references(node, groups, *entry.file);
  return node;
}

// Numbers the executors from 1, and `default`, which always exists, as 0.
class Executors {
public:
  explicit Executors(const Value* list) {
    if (list == nullptr) return;
    for (const Value& entry : list->members()) {
      entry.allow_only({{"threads", "order"}});
      const int number = numbers_.try_emplace(entry.key, numbers_.size()).first->second;
      if (numbers_.size() > detail::most_threads) {
        entry.fail(fmt::format("there can be at most {} executors", detail::most_threads));
      }
      ExecutorSpec& spec = specs[number] = {entry.key};
      if (const Value* it = entry.find("threads"))
        spec.threads = it->integer(1, detail::most_threads);
      if (const Value* it = entry.find("order")) {
        spec.is_fifo = it->index_in({"round_robin", "fifo"}) == 1;
      }
    }
  }

  int of(const Value& node) {
    const Value* name = node.find("executor");
    const auto found = numbers_.find(name != nullptr ? name->text() : default_executor);
    if (found == numbers_.end()) {
      name->fail(fmt::format("there is no executor {}; list it under 'executors'",
                             detail::cited(name->text())));
    }
    specs.try_emplace(found->second, ExecutorSpec{found->first});
    return found->second;
  }

  std::map<int, ExecutorSpec> specs;

private:
  std::map<std::string, int> numbers_{{default_executor, 0}};
};

std::vector<NodeSpec> read_nodes(const Value& root, Executors& executors) {
  TopicEnd defaults;
  if (const Value* given = root.find("defaults")) {
    given->allow_only({end_keys()});
    defaults = adjusted(defaults, *given);
  }
  std::vector<NodeSpec> nodes;
  std::unordered_map<std::string, int> lines;
  Budget budget;
  for (const Value& entry : root.require("nodes").items()) {
    entry.allow_only({{"name", "copies", "executor", "groups", "callbacks"}});
    const Value& given = entry.require("name");
    for (std::int64_t copy = 1, copies = copies_of(entry); copy <= copies; ++copy) {
      const std::string suffix = entry.find("copies") != nullptr ? fmt::format("_{}", copy) : "";
      const auto [name, is_new] = lines.emplace(full_name(given, "/") + suffix, given.line);
      if (!is_new) {
        given.fail(
            fmt::format("node {} is given twice, first on line {}", name->first, name->second));
      }
      nodes.push_back(read_node(entry, name->first, defaults, budget));
      nodes.back().executor = executors.of(entry);
    }
  }
  return nodes;
}

MeasuredChain read_chain(const Value& entry) {
  entry.allow_only({{"path", "deadline", "from", "to"}});
  MeasuredChain chain{entry.key, detail::read_path(entry.require("path"))};
  if (const Value* it = entry.find("deadline")) {
    chain.deadline = it->duration();
    if (chain.deadline == Duration::zero()) it->fail("a 'deadline' of zero cannot be met");
  }
  if (const Value* it = entry.find("from"))
    chain.from_start = it->index_in({"release", "start"}) == 1;
  if (const Value* it = entry.find("to")) chain.to_start = it->index_in({"end", "start"}) == 1;
  return chain;
}

// The chains are in the same file as the callbacks, so a selector that picks none is a mistake.
void check_chains(const System& system) {
  Schedule paths;
  for (const MeasuredChain& chain : system.chains) paths.chains.push_back({chain.name, chain.path});
  detail::Matcher matcher(std::move(paths));
  for (const NodeSpec& node : system.nodes) {
    std::vector<const CallbackInfo*> callbacks;
    callbacks.reserve(node.callbacks.size());
    for (const CallbackSpec& callback : node.callbacks) callbacks.push_back(&callback.info);
    matcher.match_rules(callbacks);
  }
  for (const std::string& message : matcher.take_unmatched()) {
    const std::size_t origin = message.find(": ", system.file.size());
    throw FileError(message.substr(0, origin), 0, message.substr(origin + 2));
  }
}

}  // namespace

System read_system_file(const Value& root) {
  detail::check_version(root);
  root.allow_only({system_keys()});
  Executors executors(root.find("executors"));
  System system{*root.file, read_nodes(root, executors)};
  system.executors = std::move(executors.specs);
  if (const Value* chains = root.find("chains")) {
    for (const Value& chain : chains->members()) system.chains.push_back(read_chain(chain));
    check_chains(system);
  }
  return system;
}

}  // namespace tactus::workload
