#include "scheduler/pending_removals.hpp"

#include <algorithm>

#include "dispatch/dispatcher.hpp"

namespace tactus::detail {

struct Leaver {
  std::shared_ptr<LiveJob> job;
  bool ended = false;
  std::vector<std::function<void()>> when_ended{};
};

namespace {

struct Waiter {
  std::vector<LiveJob*> inside;
  const LiveJob* awaited = nullptr;
};

// Departures cross executors, so their books are the process's.
struct Books {
  os::Mutex mutex;
  os::Signal changed;
  std::vector<const Waiter*> waiters;
  std::vector<std::shared_ptr<Leaver>> lingering;
};

Books& books() {
  static auto* const instance = new Books;  // Executors may be destroyed after any static.
  return *instance;
}

bool is_in(const LiveJob& job, const GroupId& group) {
  return !(job.live_group->id < group) && !(group < job.live_group->id);
}

bool is_inside(const Waiter& waiter, const LiveJob* job) {
  return std::ranges::find(waiter.inside, job) != waiter.inside.end();
}

// The waiters form no cycle among themselves, since whoever would close one does not wait.
bool leads_back(const LiveJob* job, const Waiter& to) {
  return is_inside(to, job) || std::ranges::any_of(books().waiters, [&](const Waiter* other) {
           return is_inside(*other, job) && leads_back(other->awaited, to);
         });
}

}  // namespace

std::vector<LiveJob*> current_jobs() {
  std::vector<LiveJob*> jobs;
  for (const Worker* worker = current_worker; worker != nullptr; worker = worker->outer) {
    if (worker->job() != nullptr) jobs.push_back(worker->job());
    if (worker->parting != nullptr) jobs.push_back(worker->parting);
  }
  return jobs;
}

void Departure::add(const std::shared_ptr<LiveJob>& job) {
  const auto leaver = leavers_.emplace_back(std::make_shared<Leaver>(Leaver{job}));
  job->last_rites.emplace_back([leaver] {
    {
      const os::Guard guard(books().mutex);
      leaver->ended = true;
      std::erase(books().lingering, leaver);
      books().changed.notify_all();
    }
    for (const auto& action : leaver->when_ended) action();
  });
}

void Departure::announce() const {
  if (leavers_.empty()) return;
  const os::Guard guard(books().mutex);
  for (const auto& leaver : leavers_) {
    if (!leaver->ended) books().lingering.push_back(leaver);
  }
}

void Departure::merge(Departure other) {
  leavers_.insert(leavers_.end(), other.leavers_.begin(), other.leavers_.end());
}

template <class Condition>
Departure Departure::of(Condition holds) {
  Departure found;
  const os::Guard guard(books().mutex);
  for (const auto& leaver : books().lingering) {
    if (holds(*leaver->job)) found.leavers_.push_back(leaver);
  }
  return found;
}

Departure Departure::of_source(const Source& source) {
  return of([&](const LiveJob& job) { return job.traits.creation == source.traits.creation; });
}

Departure Departure::of_group(const GroupId& group) {
  return of([&](const LiveJob& job) { return is_in(job, group); });
}

Departure Departure::of_task(const GroupId& group, const std::string& name) {
  return of([&](const LiveJob& job) {
    const CallbackInfo& callback = *job.traits.info;
    return is_in(job, group) && callback.kind == CallbackKind::task && callback.name == name;
  });
}

Departure Departure::of_dropped_groups(const std::string& node) {
  return of([&](const LiveJob& job) {
    return job.live_group->id.identity.expired() && job.traits.info->node == node;
  });
}

void Departure::after_each(const std::function<void()>& action) const {
  for (const auto& leaver : leavers_) {
    os::Lock lock(books().mutex);
    if (!leaver->ended) {
      leaver->when_ended.push_back(action);
      continue;
    }
    lock.unlock();
    action();
  }
}

void Departure::wait(const std::function<bool()>& is_shutting_down) {
  using namespace std::chrono_literals;
  if (leavers_.empty()) return;
  TimePoint give_up_at = never;
  // Nothing announces the beginning of rclcpp's shutdown ahead of the user's hooks, so this polls.
  const auto next_look = [&] {
    if (!is_shutting_down) return never;
    give_up_at = is_shutting_down() ? std::min(give_up_at, os::now() + 350ms) : never;
    return std::min(give_up_at, os::now() + 100ms);
  };
  Waiter me{current_jobs()};
  os::Lock lock(books().mutex);
  for (const auto& leaver : leavers_) {
    if (leaver->ended || leads_back(leaver->job.get(), me)) continue;
    me.awaited = leaver->job.get();
    books().waiters.push_back(&me);
    while (!leaver->ended && os::now() < give_up_at) books().changed.wait(lock, next_look());
    std::erase(books().waiters, &me);
  }
}

void Departure::take_over(const std::shared_ptr<LiveGroup>& group,
                          const std::shared_ptr<Dispatcher>& dispatcher) {
  const auto hold = [=](bool held) {
    const os::Guard guard(dispatcher->mutex);
    Core::hold(*group, held);
    dispatcher->staff_all();
  };
  const os::Guard guard(books().mutex);
  for (const auto& leaver : books().lingering) {
    LiveJob* job = leaver->job.get();
    if (!is_in(*job, group->id)) continue;
    hold(true);
    {
      const os::Guard its_guard(job->dispatcher->mutex);
      if (job->running != 0) {
        job->last_rites.emplace_back([hold] { hold(false); });
        return;
      }
    }
    hold(false);
  }
}

}  // namespace tactus::detail
