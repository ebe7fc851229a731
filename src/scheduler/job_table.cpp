// Jobs and groups joining and leaving.

#include "scheduler/job_table.hpp"

#include <algorithm>

#include "os/log.hpp"

namespace tactus::detail {

Roster::Roster(std::shared_ptr<Dispatcher> dispatcher, Preset preset)
    : dispatcher_(std::move(dispatcher)), preset_(std::move(preset)) {
  follow(std::make_shared<AppliedSchedule>(Schedule{}));
}

std::shared_ptr<LiveGroup> Roster::group_for(const GroupId& id) {
  std::shared_ptr<LiveGroup>& group = groups_[id];
  if (group == nullptr) {
    group = std::make_shared<LiveGroup>(id);
    if (id.exclusive) Departure::take_over(group, dispatcher_);
  }
  return group;
}

void Roster::attach(const GroupId& id, Sources sources) {
  if (sources.empty()) return;
  std::size_t connected = 0;
  try {
    const std::vector<std::shared_ptr<LiveJob>> jobs = add_jobs(id, sources);
    for (const auto& job : jobs) {
      Source& source = *sources[connected];
      if (on_attach && source.traits.turn == Turn::by_order) on_attach(*source.traits.info);
      ++connected;  // One that throws may be half connected.
      source.connect(job);
    }
  } catch (...) {
    std::vector<std::shared_ptr<LiveJob>> never_connected;
    std::ignore = remove_jobs(sources.subspan(connected), never_connected);
    std::ignore = detach(sources.first(connected));
    throw;
  }
}

std::vector<std::shared_ptr<LiveJob>> Roster::add_jobs(const GroupId& id, Sources sources) {
  std::vector<std::shared_ptr<LiveJob>> fresh;
  const os::Guard guard(mutex_);
  const std::shared_ptr<LiveGroup> group = group_for(id);
  std::vector<LiveJob*> to_judge;
  if (schedule_->matcher.looks_at_groups()) {
    for (const auto& member : group->members) to_judge.push_back(member.second);
  }
  for (const auto& source : sources) {
    const auto& job = fresh.emplace_back(std::make_shared<LiveJob>(dispatcher_, group, source));
    jobs_[source.get()] = job;
    job->joined = ++joined_;
    group->members[job->joined] = job.get();
    to_judge.push_back(job.get());
    const os::Guard its_guard(dispatcher_->mutex);
    if (job->traits.polled) polled.push_back(job.get());
    if (job->traits.watched) watched.push_back(job.get());
  }
  judge(to_judge, false);
  return fresh;
}

Departure Roster::detach(Sources sources) {
  // A worker may defer an event of one of the jobs until its source is disconnected.
  std::vector<std::shared_ptr<LiveJob>> leaving;
  Departure departure = remove_jobs(sources, leaving);
  for (std::size_t i = 0; i < sources.size(); ++i) {
    if (leaving[i] != nullptr) sources[i]->disconnect();
  }
  const os::Guard guard(dispatcher_->mutex);
  for (const auto& crew : dispatcher_->crews) dispatcher_->catch_up(*crew, TimePoint{});
  dispatcher_->staff_all();
  return departure;
}

// `removed` gets each source's job, or null if it had none.
Departure Roster::remove_jobs(Sources sources, std::vector<std::shared_ptr<LiveJob>>& removed) {
  Departure departure;
  const os::Guard guard(mutex_);
  for (const auto& source : sources) {
    auto entry = jobs_.extract(source.get());
    const auto job = removed.emplace_back(entry.empty() ? nullptr : std::move(entry.mapped()));
    if (job == nullptr) continue;
    LiveGroup& group = *job->live_group;
    group.members.erase(job->joined);
    if (group.members.empty()) {
      for (Crew* crew : group.own_crews) crew->vacant = true;
      groups_.erase(group.id);
    }

    const os::Guard its_guard(dispatcher_->mutex);
    dispatcher_->core.remove(*job);
    job->crew = nullptr;
    if (job->traits.polled) std::erase(polled, job.get());
    if (job->traits.watched) std::erase(watched, job.get());
    if (job->running != 0) {
      departure.add(job);
    } else {
      dispatcher_->monitor.retire(*job);
      job->source.reset();
    }
    // The job may have kept its group from another pool.
    for (const auto& lane : group.lanes) dispatcher_->staff(static_cast<Crew&>(*lane->pool));
  }
  departure.announce();
  return departure;
}

bool Roster::retry_groups_busy_elsewhere() {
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
      dispatcher_->staff_all();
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

std::vector<LiveJob*> Roster::jobs_in_order() const {
  std::vector<LiveJob*> jobs;
  jobs.reserve(jobs_.size());
  for (const auto& entry : jobs_) jobs.push_back(entry.second.get());
  std::ranges::sort(jobs, {}, &LiveJob::joined);
  return jobs;
}

std::vector<CallbackInfo> Roster::callbacks() const {
  const os::Guard guard(mutex_);
  std::vector<CallbackInfo> callbacks;
  const CallbackInfo* last = nullptr;
  for (const LiveJob* job : jobs_in_order()) {
    const CallbackInfo* info = job->traits.info.get();
    if (job->traits.turn == Turn::by_order && std::exchange(last, info) != info) {
      callbacks.push_back(*info);
    }
  }
  return callbacks;
}

}  // namespace tactus::detail
