// Telling statistics and traces of the jobs, pools and chains in the table.

#include <algorithm>

#include "scheduler/job_table.hpp"

namespace tactus::detail {

bool JobTable::allows_late_attaching() const {
  const os::Guard guard(mutex_);
  const Schedule& schedule = schedule_->matcher.schedule;
  return schedule.pools.empty() && schedule.callbacks.empty() && schedule.chains.empty() &&
         !preset_.is_static && dispatcher_->pools.front()->round_robin != nullptr &&
         !dispatcher_->monitor.is_on() && !on_attach && Simulation::active() == nullptr;
}

void JobTable::start_counting() {
  const os::Guard guard(mutex_);
  {
    const os::Lock lock = dispatcher_->lock_all();
    if (std::exchange(dispatcher_->monitor.counting, true)) return;
    dispatcher_->monitor.counting_since = dispatcher_->monitor.pools_since = quick_now();
  }
  observe_all();
  for (AttachedJob* job : jobs_in_order()) observe(*job);
}

void JobTable::set_tracer(std::shared_ptr<Tracer> tracer) {
  const os::Guard guard(mutex_);
  if (tracer == tracer_) return;
  const std::shared_ptr<Tracer> old = std::exchange(tracer_, std::move(tracer));
  {
    const os::Lock lock = dispatcher_->lock_all();
    dispatcher_->monitor.tracer = tracer_;
    const auto forget = [](ThreadPool& pool) {
      pool.trace_id = 0;
      for (const auto& worker : pool.workers) {
        worker->ring = nullptr;
        worker->trace_id = 0;
      }
    };
    for (const auto& pool : dispatcher_->pools) forget(*pool);
    forget(*caller_pool_);
    for (const auto& chain : dispatcher_->monitor.chains) chain->trace_id = 0;
    for (const auto& [id, group] : groups_) group->trace_id = 0;
    for (const auto& [source, job] : jobs_) {
      job->trace_id = 0;
      for (std::size_t i = 0; i < job->events.size(); ++i) job->events[i].cause = 0;
    }
  }
  observe_all();
  for (AttachedJob* job : jobs_in_order()) observe(*job);
}

void JobTable::observe_all() {
  for (const auto& chain : dispatcher_->monitor.chains) {
    if (tracer_ == nullptr || chain->trace_id != 0) continue;
    const std::uint32_t id = tracer_->describe_chain(*chain);
    const os::Lock lock = dispatcher_->lock_all();
    chain->trace_id = id;
  }
  for (const auto& pool : dispatcher_->pools) observe(*pool);
  observe(*caller_pool_);
}

void JobTable::observe(ThreadPool& pool) {
  if (dispatcher_->monitor.is_on()) pool.needs_time = true;
  if (tracer_ == nullptr || pool.internal) return;
  for (std::size_t i = 0; i < pool.workers.size(); ++i) {
    Worker& worker = *pool.workers[i];
    if (worker.ring != nullptr) continue;
    auto ring = tracer_->add_thread(pool.workers.size() == 1 ? pool.name
                                                             : pool.name + "/" + std::to_string(i));
    const os::Lock lock = dispatcher_->lock_all();
    worker.ring = std::move(ring);
  }
}

void JobTable::observe(AttachedJob& job) {
  if (!dispatcher_->monitor.is_on() || job.traits.is_internal()) return;
  std::uint32_t id = 0;
  if (tracer_ != nullptr) {
    ThreadPool& pool = *job.pool;
    AttachedGroup& group = *job.attached_group;
    if (pool.trace_id == 0) pool.trace_id = tracer_->describe_pool(pool);
    if (group.trace_id == 0) group.trace_id = tracer_->new_group_id();
    id = tracer_->describe_callback(job);
  }
  const os::Lock lock = dispatcher_->lock_all();
  job.trace_id = id;
  dispatcher_->monitor.register_job(job);
}

// The dispatcher's lock is taken for one item at a time, so that no worker waits long for it.
StatsSnapshot JobTable::snapshot() const {
  const os::Guard guard(mutex_);
  const Monitor& monitor = dispatcher_->monitor;
  const auto locked = [&](auto read) {
    const os::Lock lock = dispatcher_->lock_all();
    return read();
  };
  StatsSnapshot result;
  if (!monitor.counting) return result;
  const TimePoint now = quick_now();
  result.elapsed = now - monitor.counting_since;
  result.elapsed_for_pools = now - monitor.pools_since;

  for (const auto& entry : jobs_) locked([&] { Monitor::flush_counters(*entry.second); });
  CallbackRecord record;
  for (std::uint64_t number = 0; locked([&] { return monitor.copy_next(number, record); });) {
    result.callbacks.push_back(record);
  }
  for (const auto& chain : monitor.chains) {
    StatsSnapshot::Chain& row = result.chains.emplace_back(StatsSnapshot::Chain{chain->name});
    locked([&] {
      row.deadline_misses = chain->deadline_misses;
      row.latency = chain->latency;
    });
  }
  for (const auto& pool : dispatcher_->pools) {
    if (pool->internal) continue;
    auto row = std::ranges::find(result.pools, pool->name, &StatsSnapshot::Pool::name);
    if (row == result.pools.end()) row = result.pools.insert(row, {pool->name});
    row->threads += pool->workers.size();
    locked([&] {
      row->calls += pool->load.calls;
      row->busy += pool->load.busy;
    });
  }
  return result;
}

}  // namespace tactus::detail
