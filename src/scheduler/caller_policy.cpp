#include "scheduler/caller_policy.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "config/schedule.hpp"
#include "os/log.hpp"
#include "os/thread.hpp"

namespace tactus::detail {
namespace {

SourceTraits policy_traits() {
  SourceTraits traits = describe_internal("thread policy");
  traits.polled = true;
  return traits;
}

}  // namespace

CallerPolicy::CallerPolicy(const JobTable& job_table,
                           std::shared_ptr<const AppliedSchedule> schedule)
    : Source(policy_traits()), job_table_(job_table), schedule_(std::move(schedule)) {}

void CallerPolicy::note_change() {
  if (!has_changed_.exchange(true)) sink_->release_if_idle();
}

bool CallerPolicy::run() {
  if (has_changed_.exchange(false)) {
    std::string pool = choose_pool();
    if (pool != pool_) restore();
    pool_ = std::move(pool);
  }
  const auto& pools = schedule_->matcher.schedule.pools;
  const auto pool = pools.find(pool_);
  if (!callers_ && pool != pools.end()) adopt(pool->second.os);
  return false;
}

std::string CallerPolicy::choose_pool() const {
  const std::map<std::string, std::string> asked = job_table_.nodes_by_other_pool();
  if (asked.size() <= 1) return asked.empty() ? default_pool : asked.begin()->first;
  std::vector<std::string> names;
  names.reserve(asked.size());
  for (const auto& [pool, node] : asked) names.push_back(fmt::format("{} to '{}'", node, pool));
  const std::string message = fmt::format(
      "the schedule sends callbacks of {}, but they share a single-threaded executor, which stays "
      "in pool 'default'; send them to one pool, or give them executors of their own",
      fmt::join(names, " and of "));
  os::warn_once(message, message);
  return default_pool;
}

void CallerPolicy::adopt(const ThreadPolicy& policy) {
  ThreadPolicy& callers = callers_.emplace();
  if (policy.policy != OsPolicy::inherit) callers = os::current_priority();
  if (!policy.cpus.empty()) callers.cpus = os::current_cpus();
  const os::Refusal refusal = os::adopt(policy);
  if (policy.policy != OsPolicy::inherit) {
    ThreadPolicy granted = os::current_priority();
    const os::Guard guard(current_worker->dispatcher->mutex);
    current_worker->own_policy = std::move(granted);
  }
  if (!refusal) return;
  const std::string message = fmt::format("pool '{}': {}", pool_, *refusal);
  if (!schedule_->matcher.schedule.warn_on_refusal) throw std::runtime_error(message);
  os::warn_once(message, message);
}

// Without the privilege a thread cannot lower its nice value again, and then keeps the pool's.
void CallerPolicy::restore() {
  if (const auto callers = std::exchange(callers_, std::nullopt)) std::ignore = os::adopt(*callers);
}

}  // namespace tactus::detail
