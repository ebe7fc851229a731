#include "dispatch/dispatcher.hpp"

#include <algorithm>

#include "config/schedule.hpp"
#include "os/thread.hpp"

namespace tactus::detail {
namespace {

using namespace std::chrono_literals;

// Due times that come from another clock differ by this much each time they are converted.
constexpr Duration same_instant = 2us;
// A timer this soon after another is left to the worker that wakes for the first.
constexpr Duration same_wake_up = 100us;

bool wakes_earlier(const Worker* a, const Worker* b) { return a->wake_at < b->wake_at; }

TimePoint first_wake_time(const Crew& crew) {
  return crew.idle.empty() ? never : (*std::ranges::min_element(crew.idle, wakes_earlier))->wake_at;
}

// The one that no timer counts on or, among those, the one whose cache is warmest.
Worker& most_dispensable(const Crew& crew) {
  return **std::max_element(crew.idle.rbegin(), crew.idle.rend(), wakes_earlier);
}

bool misses(TimePoint wake_at, TimePoint due) { return due < wake_at - same_instant; }

}  // namespace

constinit thread_local Worker* current_worker = nullptr;

void Dispatcher::release(LiveJob& job, std::size_t count, bool only_if_idle) noexcept {
  const os::LateWakes late;
  const os::Guard guard(mutex);
  Crew* crew = job.crew.load(std::memory_order_relaxed);
  if (crew == nullptr) return;
  os::prefetch<bytes_of_a_source>(job.source.get());
  const TimePoint now = time_for(*crew);
  catch_up(*crew, now);
  if (!only_if_idle || job.pending() == 0) {
    core.release_many(job, count, now, current_worker != nullptr ? current_worker->cause : 0);
  }
  staff(*crew);
  if (job.traits.watched) note_watched_release();
}

[[gnu::flatten]] void Dispatcher::clear_slot(Worker& worker) noexcept {
  const os::Guard guard(mutex);
  enter_deferred(worker);
  staff(*worker.crew);
}

void Dispatcher::note_watched_release() noexcept {
  const auto is_busy = [](const auto& worker) { return worker->run.job != nullptr; };
  watched_job_may_wait_ = (soloist_ == nullptr || !is_busy(soloist_)) &&
                          std::ranges::none_of(crews, [&](const auto& crew) {
                            return std::ranges::any_of(crew->workers, is_busy);
                          });
  if (!watched_job_may_wait_) on_watched_job_waiting();
}

void Dispatcher::arm(LiveJob& job, TimePoint due) noexcept {
  Crew* crew = job.crew.load(std::memory_order_relaxed);
  if (crew == nullptr) return;
  Core::arm(job, due);
  if (!job.traits.coarse_timer) {
    crew->timed.store(true, std::memory_order_relaxed);
  } else if (current_worker != nullptr && current_worker->job() == &job) {
    return;  // This worker sees to the timer when the run ends, so no other has to wake for it.
  }
  staff(*crew);
}

// The group has come from an executor that is still in one of its callbacks.
void Dispatcher::put_back(Worker& worker) noexcept {
  LiveJob& job = *worker.job();
  {
    const os::Guard guard(mutex);
    LiveGroup& group = *job.live_group;
    if (group.busy_elsewhere_since == never) {
      group.busy_elsewhere_since = os::now();
      Core::hold(group, true);
    }
    core.release_as(job, worker.run.event);
  }
  on_group_busy_elsewhere();
}

void Dispatcher::end_slowly(Worker& worker, LiveJob& job, os::Lock& lock) noexcept {
  enter_deferred(worker);  // If the job has moved, `end` looked at the wrong crew's slots.
  // The next in line is woken first: without the lent priority this thread may not get to it.
  for (const auto& lane : job.group->lanes) {
    if (lane->pool != worker.crew) staff(static_cast<Crew&>(*lane->pool));
  }
  if (std::exchange(worker.lent_urgency, 0) != 0) job.live_group->priority_proxy->give_back();
  if (job.running != 0 || job.last_rites.empty()) return;
  auto rites = std::exchange(job.last_rites, {});
  auto source = std::move(job.source);
  monitor.retire(job);
  staff(*worker.crew);
  const os::Unlocked unlocked(lock);
  worker.parting = &job;
  source.reset();
  worker.parting = nullptr;
  for (const auto& rite : rites) rite();
  rites.clear();
}

void Dispatcher::staff_slowly(Crew& crew) noexcept {
  if (soloist_ != nullptr) {
    if (!crew.ready.empty() || Core::next_due(crew) < soloist_->wake_at) wake(*soloist_);
    return;
  }
  while (!crew.idle.empty() && crew.ready.size() > crew.waking) wake(most_dispensable(crew));
  // A worker that is on its way will look at the timers itself.
  if (!crew.idle.empty() && crew.waking == 0 && !crew.timers.empty() &&
      misses(first_wake_time(crew), Core::next_due(crew))) {
    wake(most_dispensable(crew));
  }
  if (urgencies_differ_) lend_priorities();
}

void Dispatcher::staff_all() noexcept {
  for (const auto& crew : crews) staff(*crew);
}

void Dispatcher::wake(Worker& worker) noexcept {
  if (!std::exchange(worker.idle, false)) return;
  std::erase(worker.crew->idle, &worker);
  ++worker.crew->waking;
  const bool is_colleague = current_worker != nullptr && current_worker->crew == worker.crew;
  if (!worker.dispatcher->unusual_ && (is_colleague || os::urgency(worker.own_priority) == 0)) {
    return worker.signal->notify_late();
  }
  // Under the lock, so that a less urgent waker that is preempted here can be lent a priority.
  worker.signal->notify_all();
}

// One sleeper covers the next timer. A second covers the one after, or the first would have to
// wake it just for that whenever it starts a callback.
TimePoint Dispatcher::choose_wake_time(const Crew& crew) const noexcept {
  const TimePoint due = Core::next_due(crew);
  const TimePoint covered = first_wake_time(crew);
  if (due == never || misses(covered, due)) return due;
  const auto has_alarm = [](const Worker* other) { return other->wake_at != never; };
  if (std::ranges::count_if(crew.idle, has_alarm) > 1) return never;
  return Core::due_after(crew, os::after(covered, same_wake_up));
}

void Dispatcher::rest(Worker& worker, os::Sleeper& sleeper, os::Lock& lock,
                      TimePoint limit) noexcept {
  Crew& crew = *worker.crew;
  const PoolOptions& options = soloist_ != nullptr ? crews.front()->options : crew.options;
  worker.wake_at = std::min(limit, choose_wake_time(crew));
  if (soloist_ != nullptr) {
    for (const auto& each : crews) worker.wake_at = std::min(worker.wake_at, Core::next_due(*each));
  } else if (urgencies_differ_) {
    lend_priorities();
  }
  worker.idle = true;
  crew.idle.push_back(&worker);
  const os::Signal::Ticket ticket = worker.signal->ticket();
  const TimePoint wake_at = worker.wake_at;
  // A cancel takes no lock. It sets this flag and then notifies, so look after taking the ticket.
  if (!spin_state.is_stopping()) {
    const os::Unlocked unlocked(lock);
    if (on_rest != nullptr) on_rest(wake_at == never ? forever : wake_at - quick_now());
    sleeper.wait(*worker.signal, ticket, wake_at, options.busy_wait, options.precise_timers);
  }
  if (std::exchange(worker.idle, false)) {
    std::erase(crew.idle, &worker);
  } else {
    --crew.waking;
  }
}

// A worker that keeps an exclusive group from a more urgent pool runs at that pool's priority.
void Dispatcher::lend_priorities() noexcept {
  for (const auto& crew : crews) {
    for (const auto& worker : crew->workers) {
      const LiveJob* job = worker->job();
      if (job == nullptr || job->live_group->priority_proxy == nullptr) continue;
      if (worker->thread == 0) continue;
      int needed = 0;
      for (const auto& lane : job->group->lanes) {
        if (!lane->waiting.empty()) needed = std::max(needed, lane->pool->urgency);
      }
      needed = std::min(needed, highest_priority);
      if (needed <= std::max(os::urgency(worker->own_priority), worker->lent_urgency)) continue;
      worker->lent_urgency = needed;
      job->live_group->priority_proxy->lend(worker->thread, needed);
    }
  }
}

void Dispatcher::set_soloist(Worker* worker) noexcept {
  soloist_ = worker;
  unusual_ = soloist_ != nullptr || urgencies_differ_;
}

void Dispatcher::review_crews() noexcept {
  urgencies_differ_ = std::ranges::any_of(
      crews, [&](const auto& crew) { return crew->urgency != crews.front()->urgency; });
  set_soloist(soloist_);
}

void LiveJob::release(std::size_t count) {
  os::prefetch<sizeof(LiveJob)>(this);
  dispatcher->release(*this, count);
}
void LiveJob::release_if_idle() { dispatcher->release(*this, 1, true); }

void LiveJob::release_one() {
  os::prefetch<sizeof(LiveJob)>(this);
  Worker* worker = current_worker;
  if (worker == nullptr || !worker->may_defer || worker->run.job == nullptr ||
      worker->crew != crew.load(std::memory_order_relaxed) ||
      live_group->pools_compete.load(std::memory_order_relaxed) ||
      (worker->crew->workers.size() != 1 &&
       !(group == worker->run.job->group && group->exclusive))) {
    return dispatcher->release(*this, 1);
  }
  // It is always the newest event that waits, while what its order reads comes into the cache.
  os::prefetch<sizeof(CallbackKind)>(traits.info.get());
  if (worker->deferred.load(std::memory_order_acquire) != nullptr) {
    worker->dispatcher->clear_slot(*worker);
  }
  worker->deferred_at = Dispatcher::time_for(*worker->crew);
  worker->deferred.store(this, std::memory_order_release);
}

void LiveJob::arm(TimePoint time, std::uint64_t skipped_periods) {
  const os::LateWakes late;
  const os::Guard guard(dispatcher->mutex);
  skipped += skipped_periods;
  dispatcher->arm(*this, time);
}

void LiveJob::allow_overlap() {
  if (group->exclusive) return;
  const os::LateWakes late;
  const os::Guard guard(dispatcher->mutex);
  dispatcher->core.allow_overlap(*this);
  if (Crew* its_crew = crew.load(std::memory_order_relaxed)) dispatcher->staff(*its_crew);
}

Whereabouts LiveJob::whereabouts() const {
  const os::Guard guard(dispatcher->mutex);
  const Crew* its_crew = crew.load(std::memory_order_relaxed);
  const void* barrier = group->exclusive ? group : nullptr;
  const bool halted = !dispatcher->spin_state.is_spinning() || dispatcher->spin_state.is_stopping();
  if (its_crew == nullptr) return {nullptr, 0, barrier, halted};
  const bool one_thread = dispatcher->soloist() != nullptr || Simulation::active() != nullptr;
  if (one_thread) return {dispatcher.get(), 1, barrier, halted};
  return {its_crew, its_crew->workers.size(), barrier, halted};
}

}  // namespace tactus::detail
