// The topology files of iRobot's ros2-performance. Like the original, this ignores unknown keys.

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <set>
#include <unordered_map>

#include "config/schedule.hpp"
#include "config_file/quantity.hpp"
#include "workload/reading.hpp"

namespace tactus::workload {
namespace {

using detail::Value;

struct MessageType {
  std::string_view name;
  std::size_t payload;
};

constexpr std::string_view resizable_type = "stamped_vector";
constexpr std::size_t service_payload = 10;
constexpr auto message_types = std::to_array<MessageType>({
    {resizable_type, 0},       {"stamped_int64", 8},     {"stamped3_float32", 12},
    {"stamped4_float32", 16},  {"stamped4_int32", 16},   {"stamped9_float32", 36},
    {"stamped12_float32", 48}, {"stamped10b", 10},       {"stamped100b", 100},
    {"stamped250b", 250},      {"stamped1kb", 1024},     {"stamped10kb", 10240},
    {"stamped50kb", 51200},    {"stamped100kb", 102400}, {"stamped250kb", 256000},
    {"stamped500kb", 512000},  {"stamped600kb", 614400}, {"stamped1mb", 1048576},
    {"stamped4mb", 4194304},   {"stamped5mb", 5120000},  {"stamped8mb", 8388608},
});

Value without_package(Value type) {
  const std::size_t colons = type.text().rfind("::");
  if (colons != std::string::npos) type.scalar.erase(0, colons + 2);
  return type;
}

std::span<const Value> items_under(const Value& entry, std::string_view key) {
  const Value* list = entry.find(key);
  return list != nullptr ? list->items() : std::span<const Value>();
}

// The first of the `words` is the default.
std::string_view word_under(const Value& entry, std::string_view key, const detail::Words& words) {
  const Value* value = entry.find(key);
  return words[value != nullptr ? value->index_in(words) : 0];
}

TopicEnd read_end(const Value& entry, std::string_view name_key, const std::string& node) {
  const auto policy = [&](std::string_view key, std::string_view usual, std::string_view other) {
    return word_under(entry, key, {usual, other, "system_default", "unknown"});
  };
  TopicEnd end{full_name(entry.require(name_key), node)};
  end.keep_all = policy("qos_history", "keep_last", "keep_all") == "keep_all";
  end.reliable = policy("qos_reliability", "reliable", "best_effort") != "best_effort";
  end.transient_local =
      policy("qos_durability", "volatile", "transient_local") == "transient_local";
  if (const Value* depth = entry.find("qos_depth")) {
    // To the middleware, a depth of 0 means its default of 1.
    end.depth = std::max<std::int64_t>(1, depth->integer(0, most_depth));
  }
  // These are checked, but have no effect on what is measured.
  policy("qos_liveliness", "automatic", "manual_by_topic");
  for (const char* key : {"qos_deadline", "qos_lifespan", "qos_liveliness_lease_duration"}) {
    word_under(entry, key, {"default"});
  }
  word_under(entry, "qos_avoid_ros_namespace_conventions", {"false", "true"});
  return end;
}

CallbackSpec read_timer(const Value& entry, const std::string& node) {
  const Value* frequency = entry.find("freq_hz");
  const Value* given = frequency != nullptr ? frequency : entry.find("period_ms");
  if (given == nullptr) entry.fail("key 'freq_hz' or 'period_ms' is missing");
  const double exact = frequency != nullptr ? 1e6 / given->number() : 1e3 * given->number();
  // Cut to whole microseconds, but not for the rounding error of a double.
  const std::chrono::duration<double, std::micro> period(std::floor(exact * (1 + 1e-14)));
  if (period < shortest_period || period > detail::longest_duration) {
    given->fail(fmt::format("'{}' must give a period from 1us to 10000h", given->key));
  }
  return {.info = {CallbackKind::timer, node, "", std::chrono::duration_cast<Duration>(period)}};
}

class Reader {
public:
  void read_nodes(const Value& entry, std::vector<NodeSpec>& nodes) {
    const Value& name = entry.require("node_name");
    const Value* number = entry.find("number");
    const std::string space = read_namespace(entry);
    const auto copies = number != nullptr ? number->integer(0, most_copies) : 1;
    for (std::int64_t copy = 1; copy <= copies; ++copy) {
      const std::string suffix = number != nullptr ? fmt::format("_{}", copy) : "";
      const std::string place = (space.empty() ? "" : space + suffix) + "/";
      nodes.push_back(read_node(entry, full_name(name, place) + suffix));
    }
  }

private:
  static std::string read_namespace(const Value& entry) {
    const Value* given = entry.find("node_namespace");
    if (given == nullptr) return "";
    Value space = *given;
    if (space.scalar.ends_with('/')) space.scalar.pop_back();
    return space.scalar.empty() && !space.children ? "" : full_name(space, "/");
  }

  NodeSpec read_node(const Value& entry, const std::string& name) {
    NodeSpec node{name};
    budget_.spend(entry);
    if (const Value* id = entry.find("executor_id")) {
      node.executor = static_cast<int>(id->integer(INT32_MIN, INT32_MAX));
    }
    executors_.insert(node.executor);
    if (executors_.size() > detail::most_threads) {
      entry.fail(fmt::format("there can be at most {} executors", detail::most_threads));
    }
    const auto add = [&](const Value& item, CallbackSpec callback) {
      callback.line = item.line;
      budget_.spend(item, callback);
      node.callbacks.push_back(std::move(callback));
    };
    for (const Value& it : items_under(entry, "publishers")) add(it, read_publisher(it, name));
    for (const Value& it : items_under(entry, "subscribers")) add(it, read_subscriber(it, name));
    for (const Value& it : items_under(entry, "clients")) {
      CallbackSpec timer = read_timer(it, name);
      timer.call = read_service_end(it, name);
      add(it, timer);
    }
    for (const Value& it : items_under(entry, "servers")) {
      const TopicEnd end = read_service_end(it, name);
      add(it, {.info = {CallbackKind::service, name, end.topic}, .reply = end});
    }
    return node;
  }

  CallbackSpec read_publisher(const Value& entry, const std::string& node) {
    TopicEnd end = read_end(entry, "topic_name", node);
    const MessageType& type = read_type(entry, end.topic);
    const Value* size = type.name == resizable_type ? entry.find("msg_size") : nullptr;
    end.size = size != nullptr ? size->integer(0, most_message_bytes) : type.payload;
    end.by_unique = word_under(entry, "msg_pass_by", {"unique_ptr", "shared_ptr", "loaned_msg"}) ==
                    "unique_ptr";
    CallbackSpec timer = read_timer(entry, node);
    timer.publish = {end};
    return timer;
  }

  CallbackSpec read_subscriber(const Value& entry, const std::string& node) {
    TopicEnd end = read_end(entry, "topic_name", node);
    read_type(entry, end.topic);
    end.by_unique = word_under(entry, "msg_pass_by", {"shared_ptr", "unique_ptr", "loaned_msg"}) ==
                    "unique_ptr";
    return {.info = {CallbackKind::subscription, node, end.topic}, .inputs = {end}};
  }

  static TopicEnd read_service_end(const Value& entry, const std::string& node) {
    TopicEnd end = read_end(entry, "service_name", node);
    end.size = without_package(entry.require("srv_type"))
                   .choice<std::size_t>({{"stamped10b", service_payload}});
    return end;
  }

  const MessageType& read_type(const Value& entry, const std::string& topic) {
    detail::Words names;
    for (const MessageType& type : message_types) names.push_back(type.name);
    const Value name = without_package(entry.require("msg_type"));
    const MessageType& type = message_types[name.index_in(names)];
    const auto& [first, line] = types_.try_emplace(topic, type.name, name.line).first->second;
    if (first != type.name) {
      name.fail(fmt::format("topic {} has the type {} here, but {} on line {}", topic, type.name,
                            first, line));
    }
    return type;
  }

  Budget budget_;
  std::set<int> executors_;
  std::unordered_map<std::string, std::pair<std::string_view, int>> types_;  // And their lines.
};

}  // namespace

System read_topology_file(const Value& root) {
  System system{*root.file};
  Reader reader;
  for (const Value& entry : root.require("nodes").items()) reader.read_nodes(entry, system.nodes);
  return system;
}

}  // namespace tactus::workload
