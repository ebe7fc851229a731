#include "workload/load.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <unordered_map>

#include "config_file/document.hpp"
#include "config_file/quantity.hpp"
#include "util/text.hpp"
#include "workload/reading.hpp"

namespace tactus::workload {
namespace {

using detail::Value;

void check_connections(const System& system) {
  std::unordered_map<std::string_view, std::size_t> publishers;
  for (const NodeSpec& node : system.nodes) {
    for (const CallbackSpec& callback : node.callbacks) {
      for (const TopicEnd& output : callback.publish) ++publishers[output.topic];
    }
  }
  std::size_t connections = 0;
  for (const NodeSpec& node : system.nodes) {
    for (const CallbackSpec& callback : node.callbacks) {
      for (const TopicEnd& input : callback.inputs) connections += publishers[input.topic];
      for (const TopicEnd& input : callback.reads) connections += publishers[input.topic];
      if (connections <= most_connections) continue;
      throw FileError(system.file, callback.line,
                      fmt::format("a system can have at most {} connections from a publisher to a "
                                  "subscription",
                                  most_connections));
    }
  }
}

}  // namespace

void Budget::spend(const Value& where, const CallbackSpec& callback) {
  for (const auto* ends : {&callback.inputs, &callback.reads, &callback.publish}) {
    spend(where, ends->size());
    for (const TopicEnd& end : *ends) depth_ += end.keep_all ? keep_all_depth : end.depth;
  }
  for (const TopicEnd& end : callback.publish) payload_ += end.size;
  payload_ += callback.reply.size + (callback.call ? callback.call->size : 0);
  if (payload_ > most_total_payload) {
    where.fail(fmt::format("all sizes together can be at most {} GiB", most_total_payload >> 30U));
  }
  depth_ += callback.reply.depth + (callback.call ? callback.call->depth : 0);
  spend(where);
  if (depth_ > most_total_depth) {
    where.fail(fmt::format("all depths together can be at most {}", most_total_depth));
  }
}

void Budget::spend(const Value& where, std::size_t parts) {
  parts_ += parts;
  if (parts_ <= most_parts) return;
  where.fail(fmt::format(
      "a system can have at most {} nodes, callbacks, inputs and outputs, copies included",
      most_parts));
}

const std::string& read_name(const Value& value) {
  const std::string& name = value.text();
  const auto refuse = [&](std::string_view cause) {
    value.fail(fmt::format("{}: {} {}", value.key, detail::cited(name), cause));
  };
  if (name.size() > most_name_bytes) refuse(fmt::format("is over {} bytes long", most_name_bytes));
  if (name.find('*') != std::string::npos) refuse("has a '*', which only selectors may have");
  if (name.ends_with('/') || name.find("//") != std::string::npos) refuse("has an empty part");
  if (name.starts_with(' ') || name.ends_with(' ')) refuse("starts or ends with a space");
  if (name.find(',') != std::string::npos) refuse("has a comma; write a list as [a, b]");
  if (std::ranges::any_of(name, [](unsigned char letter) { return letter < ' '; })) {
    refuse("has a line break or another control character");
  }
  return name;
}

std::string full_name(const Value& value, const std::string& node) {
  const std::string& name = read_name(value);
  if (name.starts_with('/')) return name;
  if (name.starts_with("~/")) return node + name.substr(1);
  return node.substr(0, node.rfind('/') + 1) + name;
}

System read_system(const Value& root) {
  if (root.find("nodes") == nullptr && (root.find("pools") || root.find("callbacks"))) {
    root.fail("key 'nodes' is missing; is this a schedule file?");
  }
  if (root.find("nodes") == nullptr) root.allow_only({system_keys()});
  const Value& nodes = root.require("nodes");
  if (nodes.items().empty()) nodes.fail("a system needs at least one node");
  const Value& first = nodes.items().front();
  const bool is_topology = first.find("node_name") != nullptr ||
                           (first.find("name") == nullptr && root.file->ends_with(".json"));
  System system = is_topology ? read_topology_file(root) : read_system_file(root);
  if (system.nodes.empty()) nodes.fail("a system needs at least one node");
  check_connections(system);
  return system;
}

std::vector<std::string> loose_ends(const System& system) {
  constexpr std::size_t most_messages = 5;
  std::set<std::string> topics;
  std::set<std::string> services;
  for (const NodeSpec& node : system.nodes) {
    for (const CallbackSpec& callback : node.callbacks) {
      for (const TopicEnd& output : callback.publish) topics.insert(output.topic);
      if (callback.info.kind == CallbackKind::service) services.insert(callback.info.name);
    }
  }
  std::vector<std::string> messages;
  std::set<std::string_view> named;
  const auto check = [&](const TopicEnd& end, int line, const auto& known, const char* verb) {
    if (known.contains(end.topic) || messages.size() == most_messages) return;
    if (!named.insert(end.topic).second) return;
    messages.push_back(fmt::format("{}:{}: nothing {} {}", system.file, line, verb, end.topic));
    for (const std::string& name : detail::nearest(end.topic, {known.begin(), known.end()}, 1)) {
      messages.back() += "; the nearest name is " + name;
    }
  };
  for (const NodeSpec& node : system.nodes) {
    for (const CallbackSpec& callback : node.callbacks) {
      for (const TopicEnd& end : callback.inputs) check(end, callback.line, topics, "publishes");
      for (const TopicEnd& end : callback.reads) check(end, callback.line, topics, "publishes");
      if (callback.call) check(*callback.call, callback.line, services, "offers");
    }
  }
  return messages;
}

System load_system(const std::string& path) { return read_system(detail::load_document(path)); }

}  // namespace tactus::workload
