#include "scheduler/pending_removals.hpp"

#include <algorithm>

#include "dispatch/dispatcher.hpp"

namespace tactus::detail {

/// The lock of the RemovalTable guards `ended` and `when_ended`.
struct RemovedJob {
  std::shared_ptr<AttachedJob> job;
  bool ended = false;
  std::vector<std::function<void()>> when_ended{};
};

namespace {

/// A thread in `PendingRemovals::wait`.
struct RemovalWait {
  std::vector<AttachedJob*> inside;  ///< The jobs that the thread is running meanwhile.
  const AttachedJob* awaited = nullptr;
};

// A group can move to another executor while its removed job runs, so the process has one table.
struct RemovalTable {
  os::Mutex mutex;
  os::EventCount changed;
  std::vector<const RemovalWait*> waits;
  std::vector<std::shared_ptr<RemovedJob>> still_running;
};

RemovalTable& removal_table() { return os::process_wide<RemovalTable>(); }

bool is_in(const AttachedJob& job, const GroupId& group) {
  return !(job.attached_group->id < group) && !(group < job.attached_group->id);
}

bool is_inside(const RemovalWait& thread, const AttachedJob* job) {
  return std::ranges::find(thread.inside, job) != thread.inside.end();
}

// Whether `job` cannot end before the wait `to` does, directly or through other waits. The
// recursion ends, since a thread that would close a cycle does not wait.
bool waits_for(const AttachedJob* job, const RemovalWait& to) {
  return is_inside(to, job) ||
         std::ranges::any_of(removal_table().waits, [&](const RemovalWait* other) {
           return is_inside(*other, job) && waits_for(other->awaited, to);
         });
}

}  // namespace

std::vector<AttachedJob*> current_jobs() {
  std::vector<AttachedJob*> jobs;
  for (const Worker* worker = current_worker; worker != nullptr; worker = worker->outer) {
    if (worker->job() != nullptr) jobs.push_back(worker->job());
    if (worker->job_being_destroyed != nullptr) jobs.push_back(worker->job_being_destroyed);
  }
  return jobs;
}

void PendingRemovals::add(const std::shared_ptr<AttachedJob>& job) {
  const auto removed = jobs_.emplace_back(std::make_shared<RemovedJob>(RemovedJob{job}));
  job->on_last_run_end.emplace_back([removed] {
    {
      const os::Guard guard(removal_table().mutex);
      removed->ended = true;
      std::erase(removal_table().still_running, removed);
      removal_table().changed.notify_all();
    }
    for (const auto& action : removed->when_ended) action();
  });
}

void PendingRemovals::publish() const {
  if (jobs_.empty()) return;
  const os::Guard guard(removal_table().mutex);
  for (const auto& removed : jobs_) {
    if (!removed->ended) removal_table().still_running.push_back(removed);
  }
}

void PendingRemovals::merge(PendingRemovals other) {
  jobs_.insert(jobs_.end(), other.jobs_.begin(), other.jobs_.end());
}

template <class Condition>
PendingRemovals PendingRemovals::of(Condition holds) {
  PendingRemovals found;
  const os::Guard guard(removal_table().mutex);
  for (const auto& removed : removal_table().still_running) {
    if (holds(*removed->job)) found.jobs_.push_back(removed);
  }
  return found;
}

PendingRemovals PendingRemovals::of_source(const Source& source) {
  return of([&](const AttachedJob& job) { return job.traits.creation == source.traits.creation; });
}

PendingRemovals PendingRemovals::of_group(const GroupId& group) {
  return of([&](const AttachedJob& job) { return is_in(job, group); });
}

PendingRemovals PendingRemovals::of_task(const GroupId& group, const std::string& name) {
  return of([&](const AttachedJob& job) {
    const CallbackInfo& callback = *job.traits.info;
    return is_in(job, group) && callback.kind == CallbackKind::task && callback.name == name;
  });
}

PendingRemovals PendingRemovals::of_dropped_groups(const std::string& node) {
  return of([&](const AttachedJob& job) {
    return job.attached_group->id.identity.expired() && job.traits.info->node == node;
  });
}

void PendingRemovals::after_each(const std::function<void()>& action) const {
  for (const auto& removed : jobs_) {
    os::Lock lock(removal_table().mutex);
    if (!removed->ended) {
      removed->when_ended.push_back(action);
      continue;
    }
    lock.unlock();
    action();
  }
}

void PendingRemovals::wait(const std::function<bool()>& is_shutting_down) {
  using namespace std::chrono_literals;
  if (jobs_.empty()) return;
  TimePoint give_up_at = never;
  // rclcpp does not tell of a shutdown before it has called the user's hooks, so this polls.
  const auto next_look = [&] {
    if (!is_shutting_down) return never;
    give_up_at = is_shutting_down() ? std::min(give_up_at, os::now() + 350ms) : never;
    return std::min(give_up_at, os::now() + 100ms);
  };
  RemovalWait me{current_jobs()};
  os::Lock lock(removal_table().mutex);
  for (const auto& removed : jobs_) {
    if (removed->ended || waits_for(removed->job.get(), me)) continue;
    me.awaited = removed->job.get();
    removal_table().waits.push_back(&me);
    while (!removed->ended && os::now() < give_up_at)
      removal_table().changed.wait(lock, next_look());
    std::erase(removal_table().waits, &me);
  }
}

void PendingRemovals::block_until_idle(const std::shared_ptr<AttachedGroup>& group,
                                       const std::shared_ptr<Dispatcher>& dispatcher) {
  const auto hold = [=](bool held) {
    const os::Lock lock = dispatcher->lock_all();
    Core::hold(*group, held);
    dispatcher->wake_workers_of_all_pools();
  };
  const os::Guard guard(removal_table().mutex);
  for (const auto& removed : removal_table().still_running) {
    AttachedJob* job = removed->job.get();
    if (!is_in(*job, group->id)) continue;
    // The hold comes first, since the two dispatchers' locks must not be held together.
    hold(true);
    {
      const os::Guard its_guard(job->dispatcher->mutex);
      if (job->running != 0) {
        job->on_last_run_end.emplace_back([hold] { hold(false); });
        return;
      }
    }
    hold(false);
  }
}

}  // namespace tactus::detail
