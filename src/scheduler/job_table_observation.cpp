// Keeping statistics and traces informed of what is on the roster.

#include <algorithm>

#include "scheduler/job_table.hpp"

namespace tactus::detail {

void Roster::start_counting() {
  const os::Guard guard(mutex_);
  {
    const os::Guard its_guard(dispatcher_->mutex);
    if (std::exchange(dispatcher_->monitor.counting, true)) return;
    dispatcher_->monitor.counting_since = dispatcher_->monitor.pools_since = quick_now();
  }
  observe_all();
  for (LiveJob* job : jobs_in_order()) observe(*job);
}

void Roster::set_tracer(std::shared_ptr<Tracer> tracer) {
  const os::Guard guard(mutex_);
  if (tracer == tracer_) return;
  const std::shared_ptr<Tracer> old = std::exchange(tracer_, std::move(tracer));
  {
    const os::Guard its_guard(dispatcher_->mutex);
    dispatcher_->monitor.tracer = tracer_;
    const auto forget = [](Crew& crew) {
      crew.trace_id = 0;
      for (const auto& worker : crew.workers) {
        worker->ring = nullptr;
        worker->trace_id = 0;
      }
    };
    for (const auto& crew : dispatcher_->crews) forget(*crew);
    forget(*guests_);
    for (const auto& chain : dispatcher_->monitor.chains) chain->trace_id = 0;
    for (const auto& [id, group] : groups_) group->trace_id = 0;
    for (const auto& [source, job] : jobs_) {
      job->trace_id = 0;
      for (std::size_t i = 0; i < job->events.size(); ++i) job->events[i].cause = 0;
    }
  }
  observe_all();
  for (LiveJob* job : jobs_in_order()) observe(*job);
}

void Roster::observe_all() {
  for (const auto& chain : dispatcher_->monitor.chains) {
    if (tracer_ == nullptr || chain->trace_id != 0) continue;
    const std::uint32_t id = tracer_->describe_chain(*chain);
    const os::Guard guard(dispatcher_->mutex);
    chain->trace_id = id;
  }
  for (const auto& crew : dispatcher_->crews) observe(*crew);
  observe(*guests_);
}

void Roster::observe(Crew& crew) {
  if (dispatcher_->monitor.is_on()) crew.timed = true;
  if (tracer_ == nullptr || crew.internal) return;
  for (std::size_t i = 0; i < crew.workers.size(); ++i) {
    Worker& worker = *crew.workers[i];
    if (worker.ring != nullptr) continue;
    auto ring = tracer_->add_thread(crew.workers.size() == 1 ? crew.name
                                                             : crew.name + "/" + std::to_string(i));
    const os::Guard guard(dispatcher_->mutex);
    worker.ring = std::move(ring);
  }
}

void Roster::observe(LiveJob& job) {
  if (!dispatcher_->monitor.is_on() || job.traits.turn != Turn::by_order) return;
  std::uint32_t id = 0;
  if (tracer_ != nullptr) {
    Crew& crew = *job.crew;
    LiveGroup& group = *job.live_group;
    if (crew.trace_id == 0) crew.trace_id = tracer_->describe_pool(crew);
    if (group.trace_id == 0) group.trace_id = tracer_->new_group_id();
    id = tracer_->describe_callback(job);
  }
  const os::Guard guard(dispatcher_->mutex);
  job.trace_id = id;
  dispatcher_->monitor.enrol(job);
}

// The dispatcher's lock is taken for one item at a time, so that no worker waits long for it.
Ledger Roster::ledger() const {
  const os::Guard guard(mutex_);
  const Monitor& monitor = dispatcher_->monitor;
  const auto locked = [&](auto read) {
    const os::Guard its_guard(dispatcher_->mutex);
    return read();
  };
  Ledger result;
  if (!monitor.counting) return result;
  const TimePoint now = quick_now();
  result.elapsed = now - monitor.counting_since;
  result.elapsed_for_pools = now - monitor.pools_since;

  for (const auto& entry : jobs_) locked([&] { Monitor::settle(*entry.second); });
  CallbackRecord record;
  for (std::uint64_t number = 0; locked([&] { return monitor.copy_next(number, record); });) {
    result.callbacks.push_back(record);
  }
  for (const auto& chain : monitor.chains) {
    Ledger::Chain& row = result.chains.emplace_back(Ledger::Chain{chain->name});
    locked([&] {
      row.deadline_misses = chain->deadline_misses;
      row.latency = chain->latency;
    });
  }
  for (const auto& crew : dispatcher_->crews) {
    if (crew->internal) continue;
    auto row = std::ranges::find(result.pools, crew->name, &Ledger::Pool::name);
    if (row == result.pools.end()) row = result.pools.insert(row, {crew->name});
    row->threads += crew->workers.size();
    locked([&] {
      row->calls += crew->calls;
      row->busy += crew->busy;
    });
  }
  return result;
}

}  // namespace tactus::detail
