// Jobs and groups joining and leaving.

#include "sched/roster.hpp"

#include <algorithm>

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
  std::vector<std::shared_ptr<LiveJob>> fresh;
  {
    const os::Guard guard(mutex_);
    const std::shared_ptr<LiveGroup> group = group_for(id);
    std::vector<LiveJob*> to_judge;
    if (schedule_->matcher.looks_at_groups()) {
      for (const auto& member : group->members) to_judge.push_back(member.second);
    }
    for (const auto& source : sources) {
      const auto& job = fresh.emplace_back(std::make_shared<LiveJob>(dispatcher_, group, source));
      job->joined = ++joined_;
      group->members[job->joined] = job.get();
      jobs_[source.get()] = job;
      to_judge.push_back(job.get());
      const os::Guard its_guard(dispatcher_->mutex);
      if (job->traits.polled) polled.push_back(job.get());
      if (job->traits.watched) watched.push_back(job.get());
    }
    judge(to_judge, false);
  }
  for (std::size_t i = 0; i < sources.size(); ++i) {
    if (on_attach && sources[i]->traits.turn == Turn::by_order) on_attach(*sources[i]->traits.info);
    sources[i]->connect(fresh[i]);
  }
}

Departure Roster::detach(Sources sources) {
  Departure departure;
  std::vector<std::pair<Source*, std::shared_ptr<LiveJob>>> leaving;
  {
    const os::Guard guard(mutex_);
    for (const auto& source : sources) {
      auto entry = jobs_.extract(source.get());
      if (entry.empty()) continue;
      const auto job = leaving.emplace_back(source.get(), std::move(entry.mapped())).second;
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
  }
  for (const auto& [source, job] : leaving) source->disconnect();

  // A worker may have deferred an event of one of them until just now.
  const os::Guard its_guard(dispatcher_->mutex);
  for (const auto& crew : dispatcher_->crews) dispatcher_->catch_up(*crew, TimePoint{});
  dispatcher_->staff_all();
  return departure;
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
