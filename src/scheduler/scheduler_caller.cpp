// Spinning on the calling thread alone, which then serves every pool.

#include "scheduler/scheduler.hpp"

namespace tactus::detail {

SpinEnd Scheduler::spin_solo(const Spin& spin) {
  os::Lock lock(dispatcher->mutex);
  keep_house(lock);
  Worker& worker = roster.guest_seat();
  worker.signal = &dispatcher->caller_signal;
  const ActingAs acting(worker);
  dispatcher->set_soloist(&worker);
  SpinEnd end = SpinEnd::done;
  if (spin.mode == Spin::Mode::some) {
    dispatcher->core.begin_batch();
    run_ready(worker, spin.limit, false, lock);
    dispatcher->core.end_batch();
  } else if (spin.mode == Spin::Mode::all) {
    while (run_ready(worker, spin.limit, false, lock)) release_polled();
  } else {
    end = lead(worker, spin, lock);
  }
  dispatcher->set_soloist(nullptr);
  return state_.is_stopping() && !(spin.done && end == SpinEnd::done) ? SpinEnd::interrupted : end;
}

// Entities that were made before the spin call must be known before any worker chooses among them.
void Scheduler::keep_house(os::Lock& lock) noexcept {
  Worker& worker = roster.guest_seat();
  const ActingAs acting(worker);
  dispatcher->set_soloist(&worker);
  release_polled();
  for (const auto& crew : dispatcher->crews) dispatcher->core.put_own_work_first(*crew);
  dispatcher->core.begin_batch();
  run_ready(worker, never, true, lock);
  dispatcher->core.end_batch();
  dispatcher->set_soloist(nullptr);
}

void Scheduler::release_polled() noexcept {
  for (LiveJob* job : roster.polled) {
    if (job->pending() == 0) dispatcher->core.release(*job, TimePoint{});
  }
}

// The core has Tactus's own work take turns within a pool. Between pools its age does that.
Crew* Scheduler::most_urgent_crew(bool own_work_first) noexcept {
  const auto key = [own_work_first](const Crew& crew) {
    const Job& job = *Core::peek(crew);
    return std::tuple(own_work_first && job.traits.turn != Turn::first, -crew.urgency,
                      -job.placement.priority, job.arrival);
  };
  Crew* chosen = nullptr;
  for (const auto& crew : dispatcher->crews)
    dispatcher->catch_up(*crew, Dispatcher::time_for_timers(*crew));
  for (const auto& crew : dispatcher->crews) {
    if (!crew->ready.empty() && (chosen == nullptr || key(*crew) < key(*chosen)))
      chosen = crew.get();
  }
  return chosen;
}

// Returns whether any of it was the user's work.
bool Scheduler::run_ready(Worker& worker, TimePoint limit, bool housekeeping_only,
                          os::Lock& lock) noexcept {
  bool worked = false;
  while (!must_stop()) {
    Crew* crew = most_urgent_crew(housekeeping_only);
    if (crew == nullptr) break;
    if (housekeeping_only && Core::peek(*crew)->traits.turn != Turn::first) break;
    if (limit != never && quick_now() >= limit) break;
    TimePoint now = Dispatcher::time_for(*crew);
    worked |= dispatcher->serve(worker, *crew, lock, now);
  }
  return worked;
}

}  // namespace tactus::detail
