// Spinning on the calling thread alone, which then serves every pool.

#include "sched/scheduler.hpp"

namespace tactus::detail {

SpinEnd Scheduler::spin_solo(const Spin& spin) {
  os::Lock lock(dispatcher->mutex);
  Worker& worker = roster.guest_seat();
  const ActingAs acting(worker);
  dispatcher->set_soloist(&worker);
  release_polled();
  SpinEnd end = SpinEnd::done;
  if (spin.mode == Spin::Mode::some) {
    run_ready(worker, never, true, lock);
    dispatcher->core.begin_batch();
    run_ready(worker, spin.limit, false, lock);
    dispatcher->core.end_batch();
  } else if (spin.mode == Spin::Mode::all) {
    while (run_ready(worker, spin.limit, false, lock) && !roster.polled.empty()) release_polled();
  } else {
    end = lead(worker, spin, lock);
  }
  dispatcher->set_soloist(nullptr);
  return stopping_ && !(spin.done && end == SpinEnd::done) ? SpinEnd::interrupted : end;
}

// Entities that were made before the spin call must be known before any worker chooses among them.
void Scheduler::keep_house(os::Lock& lock) noexcept {
  Worker& worker = roster.guest_seat();
  const ActingAs acting(worker);
  dispatcher->set_soloist(&worker);
  run_ready(worker, never, true, lock);
  dispatcher->set_soloist(nullptr);
}

void Scheduler::release_polled() noexcept {
  for (LiveJob* job : roster.polled) {
    if (job->pending() == 0) dispatcher->core.release(*job, TimePoint{});
  }
}

Crew* Scheduler::most_urgent_crew() noexcept {
  const auto key = [](const Crew& crew) {
    const Job& job = *Core::peek(crew);
    return std::tuple(job.traits.turn != Turn::first, -crew.urgency, -job.placement.priority,
                      job.arrival);
  };
  Crew* chosen = nullptr;
  for (const auto& crew : dispatcher->crews)
    dispatcher->catch_up(*crew, Dispatcher::time_for(*crew));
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
    Crew* crew = most_urgent_crew();
    if (crew == nullptr) break;
    const bool is_housekeeping = Core::peek(*crew)->traits.turn == Turn::first;
    if (!is_housekeeping && (housekeeping_only || (limit != never && quick_now() >= limit))) break;
    TimePoint now = Dispatcher::time_for(*crew);
    worked |= dispatcher->serve(worker, *crew, lock, now);
  }
  return worked;
}

}  // namespace tactus::detail
