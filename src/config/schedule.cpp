#include "config/schedule.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "os/thread.hpp"
#include "util/text.hpp"

namespace tactus {

Selector Selector::all_of(std::string node) { return {.node = std::move(node)}; }

Selector Selector::topic(std::string node, std::string topic) {
  return {std::move(node), CallbackKind::subscription, std::move(topic)};
}

Selector Selector::service(std::string node, std::string service) {
  return {std::move(node), CallbackKind::service, std::move(service)};
}

Selector Selector::timer(std::string node, std::optional<Duration> period) {
  return {.node = std::move(node), .kind = CallbackKind::timer, .period = period};
}

Selector Selector::task(std::string node, std::string task) {
  return {std::move(node), CallbackKind::task, std::move(task)};
}

std::string to_string(const Selector& selector) {
  if (!selector.group_id.empty()) return selector.group_id;
  if (!selector.kind) return fmt::format("{{node: {}}}", selector.node);
  return fmt::format("{{node: {}, {}: {}}}", selector.node, to_string(*selector.kind),
                     selector.period ? detail::exact_text(*selector.period) : selector.name);
}

namespace detail {
namespace {

using namespace std::chrono_literals;
using Error = ValidationError;

std::optional<Error> validate_policy(const ThreadPolicy& os) {
  const bool real_time = os.policy == OsPolicy::fifo || os.policy == OsPolicy::round_robin;
  if (real_time && (os.os_priority < 1 || os.os_priority > highest_priority)) {
    return Error{"os_priority", "policies fifo and rr need an 'os_priority' from 1 to 99"};
  }
  if (!real_time && os.os_priority != 0) {
    return Error{"os_priority", "'os_priority' needs 'policy: fifo' or 'policy: rr'"};
  }
  if (os.nice < -20 || os.nice > 19) return Error{"nice", "'nice' must be from -20 to 19"};
  if (os.nice != 0 && (os.policy == OsPolicy::inherit || os::os_priority_of(os) > 0)) {
    return Error{"nice", "'nice' needs 'policy: other' or 'policy: batch'"};
  }
  if (os.policy != OsPolicy::deadline) {
    if (os.runtime == 0ns && os.deadline == 0ns && os.period == 0ns) return std::nullopt;
    return Error{"policy", "'runtime', 'deadline' and 'period' need 'policy: deadline'"};
  }
  if (os.runtime < 1024ns || os.runtime > os.deadline || os.deadline > os.period) {
    return Error{"runtime", "policy deadline needs 1024ns <= runtime <= deadline <= period"};
  }
  return std::nullopt;
}

std::optional<Error> validate_placement(int priority, Duration deadline, const std::string& pool,
                                        const Schedule& schedule) {
  if (priority < 0 || priority > highest_priority) {
    return Error{"priority", "'priority' must be from 0 to 99"};
  }
  if (deadline == 0ns) return Error{"deadline", "a 'deadline' of zero cannot be met"};
  if (pool.empty() || pool == default_pool || schedule.pools.contains(pool)) return std::nullopt;
  std::vector<std::string> names{default_pool};
  for (const auto& each : schedule.pools) names.push_back(each.first);
  return Error{"pool", fmt::format("there is no pool '{}'; the nearest name is '{}'", pool,
                                   nearest(pool, names, 1).front())};
}

}  // namespace

std::optional<Error> validate(const PoolOptions& pool, bool on_this_machine) {
  if (pool.threads > most_threads) {
    return Error{"threads", fmt::format("a pool can have at most {} threads", most_threads)};
  }
  if (pool.busy_wait < 0ns || pool.busy_wait > 1s) {
    return Error{"busy_wait", "'busy_wait' must be from 0s to 1s"};
  }
  for (const int cpu : pool.os.cpus) {
    if (cpu < 0 || (on_this_machine && !os::cpu_exists(cpu))) {
      return Error{"cpus", fmt::format("this machine has no CPU {}", cpu)};
    }
  }
  return validate_policy(pool.os);
}

std::optional<Error> validate(const Rule& rule, const Schedule& schedule) {
  return validate_placement(rule.priority, rule.deadline, rule.pool, schedule);
}

std::optional<Error> validate(const Chain& chain, const Schedule& schedule) {
  if (chain.path.empty() || std::ranges::any_of(chain.path, &std::vector<Selector>::empty)) {
    return Error{"path", "a chain needs a 'path' with a selector in every stage"};
  }
  for (const auto& stage : chain.path) {
    for (const Selector& selector : stage) {
      if (!selector.group_id.empty()) return Error{"path", no_group_on_a_path};
    }
  }
  return validate_placement(chain.priority, chain.deadline, chain.pool, schedule);
}

void check(const Schedule& schedule, bool on_this_machine) {
  const auto refuse = [](const std::optional<Error>& error, const std::string& where) {
    if (error) throw std::invalid_argument(fmt::format("schedule: {}: {}", where, error->cause));
  };
  if (schedule.pools.size() > most_pools) {
    refuse(Error{"pools", fmt::format("there can be at most {}", most_pools)}, "pools");
  }
  for (const auto& [name, pool] : schedule.pools) {
    refuse(validate(pool, on_this_machine), "pool " + name);
  }
  for (const Rule& rule : schedule.callbacks) {
    refuse(validate(rule, schedule), to_string(rule.selector));
  }
  for (const Chain& chain : schedule.chains) {
    refuse(validate(chain, schedule), "chain " + chain.name);
  }
}

void refuse_second_thread(const Schedule& schedule, const char* executor) {
  for (const auto& [name, pool] : schedule.pools) {
    if (name == default_pool && pool.threads <= 1 && !pool.thread_per_group) continue;
    throw std::invalid_argument(fmt::format(
        "schedule: pool '{}' needs a second thread, but a {} promises that no callbacks overlap; "
        "use a MultiThreadedExecutor",
        name, executor));
  }
}

const char* to_string(OsPolicy policy) {
  constexpr std::array names{"inherit", "other", "batch", "idle", "fifo", "rr", "deadline"};
  return names[static_cast<std::size_t>(policy)];
}

}  // namespace detail
}  // namespace tactus
