// Which pools there are, and which of them gets a job.

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>
#include <string_view>

#include "config/schedule.hpp"
#include "os/log.hpp"
#include "os/thread.hpp"
#include "scheduler/job_table.hpp"

namespace tactus::detail {
namespace {

// Options with the highest OS priority of all pools, but without their CPUs or deadline budgets.
PoolOptions highest_priority_of(const Schedule& schedule) {
  PoolOptions options;
  for (const auto& [name, given] : schedule.pools) {
    options.precise_timers |= given.precise_timers;
    const int os_priority = std::min(os::os_priority_of(given.os), highest_priority);
    if (os_priority > options.os.os_priority) options.os = {OsPolicy::fifo, os_priority};
  }
  return options;
}

}  // namespace

void JobTable::apply_schedule(std::shared_ptr<AppliedSchedule> applied) {
  const Schedule& schedule = applied->matcher.schedule;
  if (preset_.one_thread_only != nullptr && !keeps_one_pool(*applied)) {
    refuse_second_thread(schedule, preset_.one_thread_only);
  }
  // The factories are tried first, since the change below cannot be undone half way.
  for (const auto& [name, given] : schedule.pools) {
    if (given.order && given.order() == nullptr) {
      throw std::invalid_argument(
          fmt::format("schedule: pool '{}': its order factory returned nothing", name));
    }
  }
  const os::Guard guard(mutex_);
  schedule_.swap(applied);

  std::vector<std::shared_ptr<ChainRecord>> chains;
  for (const Chain& chain : schedule.chains) {
    auto& live = *chains.emplace_back(std::make_shared<ChainRecord>());
    live.index = chains.size() - 1;
    live.deadline = chain.deadline;
    live.stages.resize(chain.path.size());
    live.name = chain.name;
    live.priority = chain.priority;
  }
  PoolOptions options = options_of(default_pool);
  if (keeps_one_pool(*schedule_)) {
    options = {.order = options.order,
               .precise_timers = options.precise_timers,
               .busy_wait = options.busy_wait};
  }
  if (options.thread_per_group) options = {};  // The pool keeps only internal jobs.
  std::vector<std::unique_ptr<ThreadPool>> pools;
  pools.push_back(make_pool(default_pool, options));
  caller_pool_ = make_pool("caller", {});
  {
    const os::Guard its_guard(dispatcher_->mutex);
    dispatcher_->pools.swap(pools);
    dispatcher_->monitor.chains.swap(chains);
    dispatcher_->monitor.pools_since = quick_now();
    dispatcher_->note_pools_changed();
  }
  // `pools` and `chains` now hold the old ones, which must live until every job has moved.
  for (const auto& [id, group] : groups_) group->own_pools.clear();
  observe_all();
  for (const AttachedJob* job : jobs_in_order()) {
    if (job->attached_group->members.begin()->second != job) continue;
    std::vector<AttachedJob*> members;
    for (const auto& member : job->attached_group->members) members.push_back(member.second);
    for (AttachedJob* member : members) member->movable_group().must_stay_shared = false;
    match_rules(members, true);
    // While its jobs moved, the group was in an old pool and a new one.
    job->attached_group->is_shared_by_pools = job->attached_group->queues.size() > 1;
  }
}

std::shared_ptr<AppliedSchedule> JobTable::schedule() const {
  const os::Guard guard(mutex_);
  return schedule_;
}

void JobTable::set_thread_starter(std::function<void(ThreadPool&)> start) {
  const os::Guard guard(mutex_);
  thread_starter_ = std::move(start);
  if (!thread_starter_) return;
  for (const auto& pool : dispatcher_->pools) thread_starter_(*pool);
}

PoolOptions JobTable::options_of(const std::string& name) const {
  const auto& pools = schedule_->matcher.schedule.pools;
  PoolOptions options = pools.contains(name) ? pools.at(name) : PoolOptions{};
  if (options.threads == 0) options.threads = name == default_pool ? preset_.threads : 1;
  if (!options.order) {
    options.order = name == default_pool ? preset_.order : options_of(default_pool).order;
  }
  return options;
}

std::unique_ptr<ThreadPool> JobTable::make_pool(const std::string& name,
                                                PoolOptions options) const {
  auto pool = std::make_unique<ThreadPool>();
  pool->order = options.order ? options.order() : orders::fifo();
  if (pool->order == nullptr) throw std::invalid_argument("an order factory returned nothing");
  pool->os_priority = os::os_priority_of(options.os);
  pool->name = name;
  pool->needs_time = pool->order->uses_time();
  while (pool->workers.size() < std::max<std::size_t>(options.threads, 1)) {
    Worker& worker = *pool->workers.emplace_back(std::make_unique<Worker>());
    worker.dispatcher = dispatcher_.get();
    worker.pool = pool.get();
    worker.run.passes.reserve(schedule_->matcher.schedule.chains.size());
  }
  pool->parked.reserve(pool->workers.size());
  if (preset_.may_use_local_queues && LocalQueues::suit(*pool)) {
    pool->local_queues = std::make_unique<LocalQueues>(*pool, dispatcher_->core);
  }
  pool->options = std::move(options);
  return pool;
}

ThreadPool& JobTable::add_pool(const std::string& name, const PoolOptions& options, bool internal) {
  auto made = make_pool(name, options);
  ThreadPool& pool = *made;
  pool.internal = internal;
  {
    const os::Guard guard(dispatcher_->mutex);
    dispatcher_->pools.push_back(std::move(made));
    dispatcher_->note_pools_changed();
  }
  observe(pool);
  if (thread_starter_) thread_starter_(pool);
  return pool;
}

ThreadPool& JobTable::named_pool(const std::string& name, const PoolOptions& options,
                                 bool internal) {
  for (const auto& pool : dispatcher_->pools) {
    if (pool->name == name && pool->internal == internal) return *pool;
  }
  return add_pool(name, options, internal);
}

ThreadPool& JobTable::pool_for(AttachedJob& job) {
  const Schedule& schedule = schedule_->matcher.schedule;
  if (job.traits.own_thread) return named_pool("tactus-clock", highest_priority_of(schedule), true);
  if (keeps_one_pool(*schedule_)) return *dispatcher_->pools.front();
  if (job.traits.is_internal()) {
    // A long callback in the default pool must not delay attaching new entities to the other pools.
    const bool has_pools = schedule.pools.size() > schedule.pools.count(default_pool);
    return has_pools && job.traits.job_class == JobClass::first
               ? named_pool("tactus-chores", {}, true)
               : *dispatcher_->pools.front();
  }
  const std::string& name = job.config.pool;
  PoolOptions options = options_of(name);
  if (preset_.timer_thread && job.traits.info->kind == CallbackKind::timer &&
      name == default_pool) {
    return named_pool("timers", options, false);
  }
  if (!options.thread_per_group) return named_pool(name, options, false);

  AttachedGroup& group = *job.attached_group;
  for (ThreadPool* pool : group.own_pools) {
    if (pool->name == name) return *pool;
  }
  if (group.exclusive) options.threads = 1;
  const auto vacant = std::ranges::find_if(dispatcher_->pools, [&](const auto& pool) {
    return pool->vacant && pool->name == name && pool->workers.size() == options.threads;
  });
  ThreadPool& pool = vacant != dispatcher_->pools.end() ? **vacant : add_pool(name, options, false);
  pool.vacant = false;
  return *group.own_pools.emplace_back(&pool);
}

// Gives each of `jobs`, which are of one group, the config that the schedule has for it. A job is
// placed if its config has changed, or with `place_all`.
void JobTable::match_rules(const std::vector<AttachedJob*>& jobs, bool place_all) {
  std::vector<const CallbackInfo*> callbacks;
  for (const AttachedJob* job : jobs) {
    if (!job->traits.is_internal()) callbacks.push_back(job->traits.info.get());
  }
  std::vector<JobConfig> configs = schedule_->matcher.match_rules(callbacks);
  if (!callbacks.empty()) schedule_->note_matching();
  auto next = configs.begin();
  for (AttachedJob* job : jobs) {
    JobConfig config = !job->traits.is_internal() ? std::move(*next++) : JobConfig{};
    if (!place_all && job->pool != nullptr && config == job->config) continue;
    note_pool_of(*job);
    job->config = std::move(config);
    note_pool_of(*job);
    place(*job);
  }
}

void JobTable::note_pool_of(const AttachedJob& job) const {
  if (on_other_pools_changed_ && job.config.pool != default_pool) on_other_pools_changed_();
}

void JobTable::on_other_pools_changed(std::function<void()> hook) {
  const os::Guard guard(mutex_);
  on_other_pools_changed_ = std::move(hook);
}

std::map<std::string, std::string> JobTable::nodes_by_other_pool() const {
  const os::Guard guard(mutex_);
  std::map<std::string, std::string> nodes;
  for (const AttachedJob* job : jobs_in_order()) {
    if (job->config.pool != default_pool) nodes.emplace(job->config.pool, job->traits.info->node);
  }
  return nodes;
}

void JobTable::place(AttachedJob& job) {
  const JobConfig& config = job.config;
  ThreadPool& pool = pool_for(job);
  const std::string_view order = pool.order->name();
  if (config.priority > 0 && (order == "round_robin" || order == "fifo") &&
      !std::exchange(warned_of_idle_priority_, true)) {
    os::warn(
        fmt::format("the priority of {} has no effect, since pool '{}' has the order {}; give "
                    "it 'order: priority'",
                    to_string(*job.traits.info), pool.name, order));
  }
  Placement placement{&pool, config.priority, config.stage, config.deadline};
  for (const JobConfig::Link& link : config.links) {
    placement.links.push_back({dispatcher_->monitor.chains[link.chain].get(), link.stage});
  }
  const bool has_deadline_or_chain = config.deadline >= Duration::zero() || !config.links.empty();
  bool needs_proxy = false;
  {
    const os::Lock lock = dispatcher_->lock_all();
    if (job.periodic || (job.due != never && !job.traits.coarse_timer) || has_deadline_or_chain) {
      pool.needs_time = true;
    }
    for (std::size_t i = 0; i < job.events.size(); ++i) {
      if (job.events[i].release == TimePoint{}) job.events[i].release = Dispatcher::time_for(pool);
    }
    dispatcher_->core.place(job, std::move(placement));
    job.movable_group().must_stay_shared |= job.traits.is_internal() || has_deadline_or_chain;
    if (job.group->exclusive && job.group->queues.size() > 1) {
      job.attached_group->is_shared_by_pools = true;
      needs_proxy = job.attached_group->priority_proxy == nullptr &&
                    std::ranges::any_of(job.group->queues, [](const auto& group_queue) {
                      return group_queue->run_queue->os_priority > 0;
                    });
    }
    const bool has_moved = job.pool.exchange(&pool) != nullptr;
    if (has_moved) dispatcher_->wake_workers_of_all_pools();
  }
  observe(job);
  if (needs_proxy && Simulation::active() == nullptr) start_priority_proxy(*job.attached_group);
}

void JobTable::start_priority_proxy(AttachedGroup& group) {
  try {
    auto proxy = std::make_unique<os::PriorityProxy>();
    const os::Guard guard(dispatcher_->mutex);
    group.priority_proxy = std::move(proxy);
  } catch (const std::system_error& error) {
    os::warn_of_missing_thread(
        "tactus-priority", error,
        "a callback that holds up a more urgent pool keeps its own priority");
  }
}

}  // namespace tactus::detail
