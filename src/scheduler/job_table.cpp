// Attaching and detaching jobs.

#include "scheduler/job_table.hpp"

#include <algorithm>

#include "os/log.hpp"

namespace tactus::detail {

JobTable::JobTable(std::shared_ptr<Dispatcher> dispatcher, Preset preset)
    : dispatcher_(std::move(dispatcher)), preset_(std::move(preset)) {
  apply_schedule(std::make_shared<AppliedSchedule>(Schedule{}));
}

std::shared_ptr<AttachedGroup> JobTable::group_for(const GroupId& id) {
  std::shared_ptr<AttachedGroup>& group = groups_[id];
  if (group == nullptr) {
    group = std::make_shared<AttachedGroup>(id);
    if (id.exclusive) PendingRemovals::block_until_idle(group, dispatcher_);
  }
  return group;
}

void JobTable::attach(const GroupId& id, Sources sources) {
  if (sources.empty()) return;
  std::size_t connected = 0;
  try {
    const std::vector<std::shared_ptr<AttachedJob>> jobs = add_jobs(id, sources);
    for (const auto& job : jobs) {
      Source& source = *sources[connected];
      if (on_attach && !source.traits.is_internal()) on_attach(*source.traits.info);
      ++connected;  // A source that throws may be half connected.
      source.connect(job);
    }
  } catch (...) {
    std::vector<std::shared_ptr<AttachedJob>> never_connected;
    std::ignore = remove_jobs(sources.subspan(connected), never_connected);
    std::ignore = detach(sources.first(connected));
    throw;
  }
}

std::vector<std::shared_ptr<AttachedJob>> JobTable::add_jobs(const GroupId& id, Sources sources) {
  std::vector<std::shared_ptr<AttachedJob>> fresh;
  const os::Guard guard(mutex_);
  const std::shared_ptr<AttachedGroup> group = group_for(id);
  std::vector<AttachedJob*> to_match;
  if (schedule_->matcher.looks_at_groups()) {
    for (const auto& member : group->members) to_match.push_back(member.second);
  }
  for (const auto& source : sources) {
    const auto& job = fresh.emplace_back(std::make_shared<AttachedJob>(dispatcher_, group, source));
    jobs_[source.get()] = job;
    job->joined = ++joined_;
    group->members[job->joined] = job.get();
    to_match.push_back(job.get());
    const os::Guard its_guard(dispatcher_->mutex);
    if (job->traits.polled) polled.push_back(job.get());
    if (job->traits.watched) watched.push_back(job.get());
  }
  match_rules(to_match, false);
  return fresh;
}

PendingRemovals JobTable::detach(Sources sources) {
  // A worker may defer an event of a job until its source is disconnected. So the jobs have to live
  // until the deferred events have been collected below.
  std::vector<std::shared_ptr<AttachedJob>> leaving;
  PendingRemovals removals = remove_jobs(sources, leaving);
  for (std::size_t i = 0; i < sources.size(); ++i) {
    if (leaving[i] != nullptr) sources[i]->disconnect();
  }
  const os::Guard guard(dispatcher_->mutex);
  for (const auto& pool : dispatcher_->pools) dispatcher_->collect_events(*pool, TimePoint{});
  dispatcher_->wake_workers_of_all_pools();
  return removals;
}

// Takes the jobs out of the table and the core. `removed` gets each source's job, or null for none.
PendingRemovals JobTable::remove_jobs(Sources sources,
                                      std::vector<std::shared_ptr<AttachedJob>>& removed) {
  PendingRemovals removals;
  const os::Guard guard(mutex_);
  for (const auto& source : sources) {
    auto entry = jobs_.extract(source.get());
    const auto job = removed.emplace_back(entry.empty() ? nullptr : std::move(entry.mapped()));
    if (job == nullptr) continue;
    note_pool_of(*job);
    AttachedGroup& group = *job->attached_group;
    group.members.erase(job->joined);
    if (group.members.empty()) {
      for (ThreadPool* pool : group.own_pools) pool->vacant = true;
      groups_.erase(group.id);
    }

    const os::Lock lock = dispatcher_->lock_all();
    dispatcher_->core.remove(*job);
    job->pool = nullptr;
    if (job->traits.polled) std::erase(polled, job.get());
    if (job->traits.watched) std::erase(watched, job.get());
    if (job->running != 0) {
      removals.add(job);
    } else {
      dispatcher_->monitor.unregister_job(*job);
      job->source.reset();
    }
    // The job may have kept its exclusive group from another pool, which can now have it.
    for (const auto& group_queue : group.queues)
      dispatcher_->wake_workers(static_cast<ThreadPool&>(*group_queue->run_queue));
  }
  removals.publish();
  return removals;
}

bool JobTable::retry_groups_busy_elsewhere() {
  bool some_wait = false;
  std::vector<std::shared_ptr<const void>> keep_alive;
  const os::Guard guard(mutex_);
  for (const auto& [id, group] : groups_) {
    if (id.is_free == nullptr || keep_alive.emplace_back(id.identity.lock()) == nullptr) continue;
    os::Lock lock(dispatcher_->mutex);
    const TimePoint since = group->busy_elsewhere_since;
    if (since == never) continue;
    if (*id.is_free) {
      group->busy_elsewhere_since = never;
      Core::hold(*group, false);
      dispatcher_->wake_workers_of_all_pools();
      continue;
    }
    lock.unlock();
    some_wait = true;
    if (os::now() - since > std::chrono::seconds(5) &&
        !std::exchange(warned_of_busy_group_, true)) {
      os::warn("a callback group of node " + group->members.begin()->second->traits.info->node +
               " has waited for five seconds for its can_be_taken_from flag, which its last "
               "executor has not set again");
    }
  }
  return some_wait;
}

std::vector<AttachedJob*> JobTable::jobs_in_order() const {
  std::vector<AttachedJob*> jobs;
  jobs.reserve(jobs_.size());
  for (const auto& entry : jobs_) jobs.push_back(entry.second.get());
  std::ranges::sort(jobs, {}, &AttachedJob::joined);
  return jobs;
}

std::vector<CallbackInfo> JobTable::callbacks() const {
  const os::Guard guard(mutex_);
  std::vector<CallbackInfo> callbacks;
  const CallbackInfo* last = nullptr;
  for (const AttachedJob* job : jobs_in_order()) {
    const CallbackInfo* info = job->traits.info.get();
    if (!job->traits.is_internal() && std::exchange(last, info) != info) {
      callbacks.push_back(*info);
    }
  }
  return callbacks;
}

}  // namespace tactus::detail
