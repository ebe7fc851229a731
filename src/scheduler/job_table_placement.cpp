// Which crews there are, and which of them gets a job.

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>
#include <string_view>

#include "config/schedule.hpp"
#include "os/thread.hpp"
#include "scheduler/job_table.hpp"

namespace tactus::detail {
namespace {

// Enough priority to be on time, without the CPUs and the budget that belong to another pool.
PoolOptions above_all(const Schedule& schedule) {
  PoolOptions options;
  for (const auto& [name, pool] : schedule.pools) {
    options.precise_timers |= pool.precise_timers;
    const int urgency = std::min(os::urgency(pool.os), highest_priority);
    if (urgency > options.os.os_priority) options.os = {OsPolicy::fifo, urgency};
  }
  return options;
}

}  // namespace

void Roster::follow(std::shared_ptr<AppliedSchedule> applied) {
  const Schedule& schedule = applied->matcher.schedule;
  if (preset_.one_thread_only != nullptr) refuse_second_thread(schedule, preset_.one_thread_only);
  // Half way through, there would be no way back.
  for (const auto& [name, pool] : schedule.pools) {
    if (pool.order && pool.order() == nullptr) {
      throw std::invalid_argument(
          fmt::format("schedule: pool '{}': its order factory returned nothing", name));
    }
  }
  const os::Guard guard(mutex_);
  schedule_.swap(applied);

  std::vector<std::shared_ptr<LiveChain>> chains;
  for (const Chain& chain : schedule.chains) {
    auto& live = *chains.emplace_back(std::make_shared<LiveChain>());
    live.index = chains.size() - 1;
    live.deadline = chain.deadline;
    live.stages.resize(chain.path.size());
    live.name = chain.name;
    live.priority = chain.priority;
  }
  PoolOptions options = options_of(default_pool);
  if (options.thread_per_group) options = {};  // It is left with Tactus's own jobs.
  std::vector<std::unique_ptr<Crew>> crews;
  crews.push_back(make_crew(default_pool, options));
  guests_ = make_crew("caller", {});
  {
    const os::Guard its_guard(dispatcher_->mutex);
    dispatcher_->crews.swap(crews);
    dispatcher_->monitor.chains.swap(chains);
    dispatcher_->monitor.pools_since = quick_now();
    dispatcher_->review_crews();
  }
  // The old crews and chains live until every job has moved.
  for (const auto& [id, group] : groups_) group->own_crews.clear();
  observe_all();
  for (const LiveJob* job : jobs_in_order()) {
    if (job->live_group->members.begin()->second != job) continue;
    std::vector<LiveJob*> members;
    for (const auto& member : job->live_group->members) members.push_back(member.second);
    judge(members, true);
  }
}

std::shared_ptr<AppliedSchedule> Roster::schedule() const {
  const os::Guard guard(mutex_);
  return schedule_;
}

void Roster::offer_crews(std::function<void(Crew&)> hire) {
  const os::Guard guard(mutex_);
  hire_ = std::move(hire);
  if (!hire_) return;
  for (const auto& crew : dispatcher_->crews) hire_(*crew);
}

PoolOptions Roster::options_of(const std::string& pool) const {
  const auto& pools = schedule_->matcher.schedule.pools;
  PoolOptions options = pools.contains(pool) ? pools.at(pool) : PoolOptions{};
  if (options.threads == 0) options.threads = pool == default_pool ? preset_.threads : 1;
  if (!options.order) {
    options.order = pool == default_pool ? preset_.order : options_of(default_pool).order;
  }
  return options;
}

std::unique_ptr<Crew> Roster::make_crew(const std::string& name, PoolOptions options) const {
  auto crew = std::make_unique<Crew>();
  crew->order = options.order ? options.order() : orders::fifo();
  if (crew->order == nullptr) throw std::invalid_argument("an order factory returned nothing");
  crew->urgency = os::urgency(options.os);
  crew->name = name;
  crew->timed = crew->order->uses_time();
  while (crew->workers.size() < std::max<std::size_t>(options.threads, 1)) {
    Worker& worker = *crew->workers.emplace_back(std::make_unique<Worker>());
    worker.dispatcher = dispatcher_.get();
    worker.crew = crew.get();
    worker.run.passes.reserve(schedule_->matcher.schedule.chains.size());
  }
  crew->idle.reserve(crew->workers.size());
  crew->options = std::move(options);
  return crew;
}

Crew& Roster::add_crew(const std::string& name, const PoolOptions& options, bool internal) {
  auto made = make_crew(name, options);
  Crew& crew = *made;
  crew.internal = internal;
  {
    const os::Guard guard(dispatcher_->mutex);
    dispatcher_->crews.push_back(std::move(made));
    dispatcher_->review_crews();
  }
  observe(crew);
  if (hire_) hire_(crew);
  return crew;
}

Crew& Roster::named_crew(const std::string& name, const PoolOptions& options, bool internal) {
  for (const auto& crew : dispatcher_->crews) {
    if (crew->name == name && crew->internal == internal) return *crew;
  }
  return add_crew(name, options, internal);
}

Crew& Roster::crew_for(LiveJob& job) {
  const Schedule& schedule = schedule_->matcher.schedule;
  if (job.traits.own_thread) return named_crew("tactus-clock", above_all(schedule), true);
  if (job.traits.turn != Turn::by_order) {
    // A long callback in the default pool must not keep new entities from the other pools.
    const bool has_pools = schedule.pools.size() > schedule.pools.count(default_pool);
    return has_pools && job.traits.turn == Turn::first ? named_crew("tactus-chores", {}, true)
                                                       : *dispatcher_->crews.front();
  }
  const std::string& name = job.verdict.pool;
  PoolOptions options = options_of(name);
  if (preset_.timer_thread && job.traits.info->kind == CallbackKind::timer &&
      name == default_pool) {
    return named_crew("timers", options, false);
  }
  if (!options.thread_per_group) return named_crew(name, options, false);

  LiveGroup& group = *job.live_group;
  for (Crew* crew : group.own_crews) {
    if (crew->name == name) return *crew;
  }
  if (group.exclusive) options.threads = 1;
  const auto vacant = std::ranges::find_if(dispatcher_->crews, [&](const auto& crew) {
    return crew->vacant && crew->name == name && crew->workers.size() == options.threads;
  });
  Crew& crew = vacant != dispatcher_->crews.end() ? **vacant : add_crew(name, options, false);
  crew.vacant = false;
  return *group.own_crews.emplace_back(&crew);
}

// `jobs` are of one group.
void Roster::judge(const std::vector<LiveJob*>& jobs, bool place_all) {
  std::vector<const CallbackInfo*> callbacks;
  for (const LiveJob* job : jobs) {
    if (job->traits.turn == Turn::by_order) callbacks.push_back(job->traits.info.get());
  }
  std::vector<Verdict> verdicts = schedule_->matcher.judge(callbacks);
  auto next = verdicts.begin();
  for (LiveJob* job : jobs) {
    Verdict verdict = job->traits.turn == Turn::by_order ? std::move(*next++) : Verdict{};
    if (!place_all && job->crew != nullptr && verdict == job->verdict) continue;
    job->verdict = std::move(verdict);
    place(*job);
  }
}

void Roster::place(LiveJob& job) {
  const Verdict& verdict = job.verdict;
  Crew& crew = crew_for(job);
  const std::string_view order = crew.order->name();
  if (verdict.priority > 0 && (order == "round_robin" || order == "fifo") &&
      !std::exchange(warned_of_idle_priority_, true)) {
    os::warn(
        fmt::format("the priority of {} has no effect, since pool '{}' has the order {}; give "
                    "it 'order: priority'",
                    to_string(*job.traits.info), crew.name, order));
  }
  Placement placement{&crew, verdict.priority, verdict.stage, verdict.deadline};
  for (const Verdict::Link& link : verdict.links) {
    placement.links.push_back({dispatcher_->monitor.chains[link.chain].get(), link.stage});
  }
  bool needs_proxy = false;
  {
    const os::Guard guard(dispatcher_->mutex);
    if (job.periodic || (job.due != never && !job.traits.coarse_timer) ||
        verdict.deadline >= Duration::zero() || !verdict.links.empty()) {
      crew.timed = true;
    }
    for (std::size_t i = 0; i < job.events.size(); ++i) {
      if (job.events[i].release == TimePoint{}) job.events[i].release = Dispatcher::time_for(crew);
    }
    dispatcher_->core.place(job, std::move(placement));
    if (job.group->exclusive && job.group->lanes.size() > 1) {
      job.live_group->pools_compete = true;
      needs_proxy = job.live_group->priority_proxy == nullptr &&
                    std::ranges::any_of(job.group->lanes,
                                        [](const auto& lane) { return lane->pool->urgency > 0; });
    }
    const bool has_moved = job.crew.exchange(&crew) != nullptr;
    if (has_moved) dispatcher_->staff_all();
  }
  observe(job);
  if (needs_proxy && Simulation::active() == nullptr) start_priority_proxy(*job.live_group);
}

void Roster::start_priority_proxy(LiveGroup& group) {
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
