#include "config_file/reader.hpp"

#include <fmt/format.h>
#include <sched.h>

#include "config/schedule.hpp"
#include "config_file/document.hpp"
#include "config_file/quantity.hpp"

namespace tactus {
namespace detail {
namespace {

constexpr std::size_t most_prefaulted = std::size_t{1} << 30U;

Words selector_keys() {
  return {"node", "topic", "service", "timer", "task", "client", "waitable", "period", "group_id"};
}

void refuse(const std::optional<ValidationError>& error, const Value& entry) {
  if (!error) return;
  const Value* culprit = entry.find(error->key);
  (culprit != nullptr ? *culprit : entry).fail(error->cause);
}

int read_int(const Value& value, int least, int most) {
  return static_cast<int>(value.integer(least, most));
}

const std::string& name_of(const Value& entry) {
  if (entry.key.size() > most_key_bytes) {
    entry.fail(fmt::format("the name of a pool or chain can be at most {} bytes", most_key_bytes));
  }
  return entry.key;
}

std::string pool_name(const std::string& name) {
  return lower_case(name) == default_pool ? default_pool : name;
}

OrderFactory read_order(const Value& value) {
  return value.choice<OrderFactory>({{"round_robin", orders::round_robin},
                                     {"fifo", orders::fifo},
                                     {"priority", orders::priority},
                                     {"edf", orders::edf}});
}

ThreadPolicy read_thread_policy(const Value& entry, bool on_this_machine) {
  ThreadPolicy os;
  if (const Value* policy = entry.find("policy")) {
    Words names;
    for (int i = 0; i <= static_cast<int>(OsPolicy::deadline); ++i) {
      names.emplace_back(to_string(static_cast<OsPolicy>(i)));
    }
    os.policy = static_cast<OsPolicy>(policy->index_in(names));
  }
  if (const Value* it = entry.find("os_priority")) os.os_priority = read_int(*it, 1, 99);
  if (const Value* it = entry.find("nice")) os.nice = read_int(*it, -20, 19);
  if (const Value* it = entry.find("runtime")) os.runtime = it->duration();
  if (const Value* it = entry.find("deadline")) os.deadline = it->duration();
  if (const Value* it = entry.find("period")) os.period = it->duration();
  if (const Value* it = entry.find("cpus")) os.cpus = read_cpus(*it, on_this_machine);
  if (const Value* it = entry.find("prefault_stack"))
    os.prefault_stack = it->bytes(most_prefaulted);
  return os;
}

PoolOptions read_pool(const Value& entry, bool on_this_machine) {
  entry.allow_only(
      {{"threads", "order", "thread_name", "thread_per_group", "precise_timers", "busy_wait"},
       {"policy", "os_priority", "nice", "runtime", "deadline", "period", "cpus",
        "prefault_stack"}});
  PoolOptions pool{.os = read_thread_policy(entry, on_this_machine)};
  if (const Value* it = entry.find("threads")) pool.threads = it->integer(1, most_threads);
  if (const Value* it = entry.find("order")) pool.order = read_order(*it);
  if (const Value* it = entry.find("thread_name")) pool.thread_name = it->text();
  if (const Value* it = entry.find("thread_per_group")) pool.thread_per_group = it->boolean();
  if (const Value* it = entry.find("precise_timers")) pool.precise_timers = it->boolean();
  if (const Value* it = entry.find("busy_wait")) pool.busy_wait = it->duration();
  refuse(validate(pool, on_this_machine), entry);
  return pool;
}

void read_pools(const Value& pools, bool on_this_machine, Schedule& schedule) {
  std::size_t threads = 0;
  int default_layer = 0;
  for (const Value& entry : pools.members()) {
    const std::string name = pool_name(name_of(entry));
    // This name is a keyword, so it overrides a merged one in any letter case.
    if (name == default_pool) {
      if (schedule.pools.contains(name) && entry.layer != default_layer) continue;
      default_layer = entry.layer;
    }
    const auto [pool, is_new] = schedule.pools.emplace(name, read_pool(entry, on_this_machine));
    if (!is_new) entry.fail(fmt::format("pool '{}' is given twice", name));
    if (schedule.pools.size() > most_pools) {
      entry.fail(fmt::format("there can be at most {} pools", most_pools));
    }
    threads += pool->second.threads;
    if (threads > 4 * most_threads) {
      entry.fail(fmt::format("all pools together can have at most {} threads", 4 * most_threads));
    }
  }
}

Selector read_selector(const Value& entry) {
  Selector selector{.origin = entry.origin()};
  const Value* narrowed_by = nullptr;
  for (int i = 0; i <= static_cast<int>(CallbackKind::task); ++i) {
    const auto kind = static_cast<CallbackKind>(i);
    const Value* value = entry.find(tactus::to_string(kind));
    if (value == nullptr) continue;
    if (narrowed_by != nullptr) {
      value->fail(fmt::format("a selector cannot have both '{}' and '{}'; write two",
                              narrowed_by->key, value->key));
    }
    narrowed_by = value;
    selector.kind = kind;
    if (kind != CallbackKind::timer) {
      selector.name = value->text();
    } else if (value->text() != "*") {
      selector.period = value->duration();
    }
  }
  if (const Value* period = entry.find("period")) {
    if (selector.kind != CallbackKind::task) period->fail("'period' narrows only a 'task'");
    selector.period = period->duration();
  }
  const Value* node = entry.find("node");
  if (node != nullptr) selector.node = node->text();
  const bool has_names = node != nullptr || selector.kind;
  if (const Value* id = entry.find("group_id")) {
    if (has_names) id->fail("'group_id' names the node and its callbacks, so it stands alone");
    selector.group_id = id->text();
  } else if (!has_names) {
    entry.fail("a selector needs a 'node'; \"*\" picks all");
  }
  return selector;
}

template <class RuleOrChain>
RuleOrChain with_urgency(RuleOrChain it, const Value& entry, const Schedule& schedule) {
  if (const Value* value = entry.find("priority")) {
    it.priority = read_int(*value, 0, highest_priority);
  }
  if (const Value* value = entry.find("deadline")) it.deadline = value->duration();
  if (const Value* value = entry.find("pool")) it.pool = pool_name(value->text());
  refuse(validate(it, schedule), entry);
  return it;
}

Rule read_rule(const Value& entry, const Schedule& schedule) {
  entry.allow_only({selector_keys(), {"priority", "deadline", "pool", "whole_group"}});
  Rule rule{read_selector(entry)};
  if (const Value* value = entry.find("whole_group")) rule.whole_group = value->boolean();
  return with_urgency(std::move(rule), entry, schedule);
}

Chain read_chain(const Value& entry, const Schedule& schedule) {
  entry.allow_only({{"path", "priority", "deadline", "pool"}});
  return with_urgency(Chain{name_of(entry), read_path(entry.require("path"))}, entry, schedule);
}

}  // namespace

void check_version(const Value& root) {
  const Value* version = root.find("version");
  if (version != nullptr && version->number() != 1) {
    version->fail("this Tactus reads version 1, not version " + cited(version->text()));
  }
}

std::vector<std::vector<Selector>> read_path(const Value& path) {
  std::vector<std::vector<Selector>> stages;
  for (const Value& stage : path.items()) {
    if (stage.items().empty()) stage.fail("every stage of a path needs a selector");
    stages.emplace_back();
    for (const Value& branch : stage.items()) {
      branch.allow_only({selector_keys()});
      if (const Value* id = branch.find("group_id")) id->fail(no_group_on_a_path);
      stages.back().push_back(read_selector(branch));
    }
  }
  if (stages.empty()) path.fail("a path needs at least one stage");
  return stages;
}

std::vector<int> read_cpus(const Value& list, bool on_this_machine) {
  std::vector<int> cpus;
  for (const Value& cpu : list.items()) {
    cpus.push_back(read_int(cpu, 0, CPU_SETSIZE - 1));
    const auto error = validate(PoolOptions{.os = {.cpus = {cpus.back()}}}, on_this_machine);
    if (error) cpu.fail(error->cause);
  }
  return cpus;
}

Schedule read_schedule(const Value& root, bool on_this_machine) {
  if (root.find("callback_groups") != nullptr || root.find("non_ros_threads") != nullptr) {
    return read_autoware_configuration(root, on_this_machine);
  }
  check_version(root);
  if (const Value* nodes = root.find("nodes")) {
    nodes->fail("a schedule has no key 'nodes'; is this a system file?");
  }
  root.allow_only({{"version", "pools", "callbacks", "chains", "lock_memory", "warn_on_refusal"}});
  Schedule schedule;
  if (const Value* pools = root.find("pools")) read_pools(*pools, on_this_machine, schedule);
  if (const Value* rules = root.find("callbacks")) {
    for (const Value& rule : rules->items())
      schedule.callbacks.push_back(read_rule(rule, schedule));
  }
  if (const Value* chains = root.find("chains")) {
    for (const Value& it : chains->members()) schedule.chains.push_back(read_chain(it, schedule));
  }
  if (const Value* it = root.find("lock_memory")) schedule.lock_memory = it->boolean();
  if (const Value* it = root.find("warn_on_refusal")) schedule.warn_on_refusal = it->boolean();
  return schedule;
}

Schedule load_schedule_for_any_machine(const std::string& path) {
  return read_schedule(load_document(path), false);
}

}  // namespace detail

Schedule load_schedule(const std::string& path) {
  return detail::read_schedule(detail::load_document(path), true);
}

}  // namespace tactus
