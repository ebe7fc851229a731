// The thread configuration of Autoware's CallbackIsolatedExecutor: as its code reads it, as its
// documentation describes it, and as Agnocast writes it. Like them, this ignores unknown keys.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "config/schedule.hpp"
#include "config_file/quantity.hpp"
#include "config_file/reader.hpp"
#include "os/log.hpp"

namespace tactus::detail {
namespace {

// As in CallbackIsolatedExecutor: a thread for each exclusive group, and four for a reentrant one.
PoolOptions isolating_pool() { return {.threads = 4, .thread_per_group = true}; }

ThreadPolicy read_policy(const Value& entry, bool on_this_machine) {
  ThreadPolicy os;
  os.policy = entry.require("policy").choice<OsPolicy>({{"sched_other", OsPolicy::other},
                                                        {"sched_batch", OsPolicy::batch},
                                                        {"sched_idle", OsPolicy::idle},
                                                        {"sched_fifo", OsPolicy::fifo},
                                                        {"sched_rr", OsPolicy::round_robin},
                                                        {"sched_deadline", OsPolicy::deadline}});
  if (os.policy == OsPolicy::deadline) {
    const auto nanoseconds = [&](const char* key) {
      return Duration(entry.require(key).integer(1, longest_duration.count()));
    };
    os.runtime = nanoseconds("runtime");
    os.deadline = nanoseconds("deadline");
    os.period = nanoseconds("period");
  } else if (os.policy == OsPolicy::fifo || os.policy == OsPolicy::round_robin) {
    os.os_priority = static_cast<int>(entry.require("priority").integer(1, highest_priority));
  } else {
    const bool under_priority = entry.find("nice") == nullptr && entry.find("priority") != nullptr;
    os.nice =
        static_cast<int>(entry.require(under_priority ? "priority" : "nice").integer(-20, 19));
  }
  if (const Value* cpus = entry.find("affinity")) os.cpus = read_cpus(*cpus, on_this_machine);
  return os;
}

// The node's own name, so that its thread can be recognised, and a number from the second on.
std::string new_pool_name(const std::string& id, const Schedule& schedule) {
  std::string node = id.substr(0, id.find('@'));
  node.erase(0, node.rfind('/') + 1);
  if (node.size() > most_key_bytes / 2) node = "group";
  std::string name = node;
  for (int n = 2; name.empty() || lower_case(name) == default_pool || schedule.pools.contains(name);
       ++n) {
    name = fmt::format("{}_{}", node, n);
  }
  return name;
}

void warn_of_ignored_keys(const Value& root, std::span<const Value> groups) {
  Words ignored;
  for (const char* key : {"non_ros_threads", "rt_throttling", "hardware_info"}) {
    const Value* value = root.find(key);
    if (value != nullptr && !value->items().empty()) ignored.emplace_back(key);
  }
  if (std::ranges::any_of(groups, [](const Value& it) { return it.find("domain_id"); })) {
    ignored.emplace_back("domain_id");
  }
  if (ignored.empty()) return;
  os::warn(fmt::format("{}: Tactus sets up only the threads that run callbacks, and ignores {}",
                       *root.file, fmt::join(ignored, ", ")));
}

}  // namespace

Schedule read_autoware_configuration(const Value& root, bool on_this_machine) {
  Schedule schedule;
  schedule.pools[default_pool] = isolating_pool();
  const Value* list = root.find("callback_groups");
  const auto groups = list != nullptr ? list->items() : std::span<const Value>();
  std::map<std::pair<std::string, std::string>, int> lines;
  for (const Value& entry : groups) {
    const Value& id = entry.require("id");
    const Value* domain = entry.find("domain_id");
    const auto [first, is_new] =
        lines.emplace(std::pair(id.text(), domain != nullptr ? domain->scalar : ""), id.line);
    if (!is_new) id.fail(fmt::format("this id is given twice, first on line {}", first->second));
    if (schedule.pools.size() == most_pools) {
      entry.fail(fmt::format("there can be at most {} groups", most_pools - 1));
    }
    PoolOptions pool = isolating_pool();
    pool.os = read_policy(entry, on_this_machine);
    if (const auto error = validate(pool, on_this_machine)) entry.fail(error->cause);
    const std::string name = new_pool_name(id.text(), schedule);
    schedule.pools[name] = pool;
    schedule.callbacks.push_back(
        {.selector = {.group_id = id.text(), .origin = id.origin()}, .pool = name});
  }
  warn_of_ignored_keys(root, groups);
  return schedule;
}

}  // namespace tactus::detail
