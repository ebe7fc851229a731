#include "sched/scheduler.hpp"

#include <algorithm>
#include <stdexcept>

#include "os/thread.hpp"

namespace tactus::detail {
namespace {

std::string text_of(const std::exception_ptr& error) {
  try {
    std::rethrow_exception(error);
  } catch (const std::exception& thrown) {
    return thrown.what();
  } catch (...) {
    return "it is of an unknown type";
  }
}

}  // namespace

/// Holds the right to spin.
class Scheduler::Session {
public:
  Session(Scheduler& scheduler, const char* refusal) : scheduler_(scheduler) {
    const os::Guard guard(scheduler.dispatcher->mutex);
    if (std::exchange(scheduler.in_session_, true)) throw std::runtime_error(refusal);
    scheduler.stopping_ = false;
    scheduler.failure_ = nullptr;
    scheduler.report_failure_at_ = never;
  }
  ~Session() {
    const os::Guard guard(scheduler_.dispatcher->mutex);
    if (scheduler_.spinning_ && scheduler_.spinning_mirror != nullptr) {
      scheduler_.spinning_mirror->store(scheduler_.mirror_after_spin_);
    }
    scheduler_.in_session_ = false;
    scheduler_.spinning_ = false;
    scheduler_.dispatcher->halted = true;
  }
  Session(const Session&) = delete;

  /// Returns false if the spin call is to return at once.
  bool begin(bool blocks) {
    const os::Guard guard(scheduler_.dispatcher->mutex);
    if (blocks && std::exchange(scheduler_.cancel_pending_, false)) return false;
    if (!scheduler_.is_alive()) return false;
    scheduler_.spinning_ = true;
    scheduler_.dispatcher->halted = false;
    if (scheduler_.spinning_mirror != nullptr)
      scheduler_.mirror_after_spin_ = scheduler_.spinning_mirror->exchange(true);
    return true;
  }

private:
  Scheduler& scheduler_;
};

Scheduler::Scheduler(Preset preset) : roster(dispatcher, std::move(preset)) {
  dispatcher->on_exception = [this](std::exception_ptr error) { handle(std::move(error)); };
  dispatcher->on_watched_job_waiting = [this] { watchdog_.look_soon(); };
}

Scheduler::~Scheduler() {
  watchdog_.stop();
  miss_reporter_.stop();
  failure_reporter_.stop();
  report_misses();
}

SpinEnd Scheduler::spin(const Spin& spin) {
  Session session(*this, "spin() called while already spinning");
  const bool only_looks = spin.mode == Spin::Mode::some || spin.mode == Spin::Mode::all;
  const bool is_plain_spin = spin.mode == Spin::Mode::all_workers && !spin.done;
  if (!session.begin(is_plain_spin || (!only_looks && spin.limit == never))) {
    return SpinEnd::interrupted;
  }
  roster.schedule()->note_spin();

  Simulation* simulation = Simulation::active();
  const SpinEnd end = simulation != nullptr                  ? spin_simulated(spin, *simulation)
                      : spin.mode == Spin::Mode::all_workers ? spin_with_threads(spin)
                                                             : spin_solo(spin);
  os::Lock lock(dispatcher->mutex);
  // A cancel is used up only if it is why the call returns; else a loop of them could miss it.
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  if (end == SpinEnd::interrupted || is_plain_spin) cancel_pending_ = false;
  return end;
}

void Scheduler::cancel() {
  const os::Guard guard(dispatcher->mutex);
  cancel_pending_ = true;
  mirror_after_spin_ = false;
  if (spinning_) {
    stop_workers();
  } else if (spinning_mirror != nullptr) {
    *spinning_mirror = false;
  }
}

void Scheduler::interrupt() {
  const os::Guard guard(dispatcher->mutex);
  if (spinning_) stop_workers();
}

void Scheduler::nudge() {
  const os::Guard guard(dispatcher->mutex);
  leader_must_ask_ = true;
  if (leader_ != nullptr) Dispatcher::wake(*leader_);
}

bool Scheduler::is_alive() const noexcept {
  return std::ranges::all_of(alive_checks, [](const auto& check) { return check(); });
}

void Scheduler::stop_workers() noexcept {
  stopping_ = dispatcher->halted = true;
  start_changed_.notify_all();
  for (const auto& crew : dispatcher->crews) {
    while (!crew->idle.empty()) Dispatcher::wake(*crew->idle.back());
  }
  Dispatcher::wake(roster.guest_seat());
}

bool Scheduler::is_calling() const noexcept {
  for (const Worker* worker = current_worker; worker != nullptr; worker = worker->outer) {
    if (worker->dispatcher == dispatcher.get()) return true;
  }
  return false;
}

void Scheduler::follow(std::shared_ptr<AppliedSchedule> schedule) {
  const Session session(*this, "the schedule cannot be changed while the executor spins");
  const Schedule& wanted = schedule->matcher.schedule;
  if (wanted.lock_memory && Simulation::active() == nullptr) {
    if (const os::Refusal refusal = os::lock_memory()) {
      if (!wanted.warn_on_refusal) throw std::runtime_error(*refusal);
      os::warn(*refusal);
    }
  }
  roster.follow(schedule);
  warn_on_refusal_ = wanted.warn_on_refusal;
}

void Scheduler::set_exception_handler(std::function<void(std::exception_ptr)> handler) {
  auto shared = handler ? std::make_shared<decltype(handler)>(std::move(handler)) : nullptr;
  const os::Guard guard(dispatcher->mutex);
  exception_handler_.swap(shared);
}

void Scheduler::handle(std::exception_ptr error) noexcept {
  os::Lock lock(dispatcher->mutex);
  const auto handler = exception_handler_;
  lock.unlock();
  try {
    if (handler == nullptr) return fail(std::move(error));
    (*handler)(std::move(error));
  } catch (...) {
    fail(std::current_exception());
  }
}

void Scheduler::fail(std::exception_ptr error) noexcept {
  os::Lock lock(dispatcher->mutex);
  if (!spinning_ || failure_) {
    lock.unlock();
    return os::warn("an exception that no spin call can rethrow: " + text_of(error));
  }
  failure_ = std::move(error);
  stop_workers();
  const bool others_run = std::ranges::any_of(dispatcher->crews, [](const auto& crew) {
    return std::ranges::any_of(crew->workers, [](const auto& worker) {
      return worker.get() != current_worker && worker->job() != nullptr;
    });
  });
  if (!others_run) return;
  report_failure_at_ = os::now() + std::chrono::seconds(1);
  try {
    failure_reporter_.request(report_failure_at_);
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch)
    // The failure may be that no thread can be started.
  }
}

// Another callback may be waiting for the very reply that the exception has prevented.
void Scheduler::report_delayed_failure() {
  os::Lock lock(dispatcher->mutex);
  if (!failure_) return;
  // This request may have been for an earlier failure.
  if (os::now() < report_failure_at_) return failure_reporter_.request(report_failure_at_);
  const std::exception_ptr error = failure_;
  lock.unlock();
  os::warn("the spin call cannot rethrow this exception until all callbacks have returned: " +
           text_of(error));
}

void Scheduler::set_miss_handler(std::function<void(const DeadlineMiss&)> handler) {
  auto shared = handler ? std::make_shared<decltype(handler)>(std::move(handler)) : nullptr;
  roster.start_counting();
  const bool is_simulated = Simulation::active() != nullptr;
  if (!is_simulated) miss_reporter_.prepare();
  const os::Guard guard(dispatcher->mutex);
  miss_handler_.swap(shared);
  dispatcher->monitor.on_miss = [this, is_simulated] {
    if (!is_simulated) miss_reporter_.request();
  };
}

void Scheduler::report_misses() {
  Monitor& monitor = dispatcher->monitor;
  for (;;) {
    os::Lock lock(dispatcher->mutex);
    if (monitor.misses.empty()) return;
    const Monitor::Miss miss = monitor.misses.pop();
    const std::uint64_t unreported = std::exchange(monitor.unreported_misses, 0);
    const auto handler = miss_handler_;
    lock.unlock();
    if (handler == nullptr) continue;
    try {
      (*handler)({*miss.callback, miss.chain != nullptr ? miss.chain->name : "", miss.deadline,
                  miss.taken, unreported});
    } catch (...) {
      handle(std::current_exception());
    }
  }
}

}  // namespace tactus::detail
