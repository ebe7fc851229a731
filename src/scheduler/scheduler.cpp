#include "scheduler/scheduler.hpp"

#include <algorithm>
#include <cerrno>
#include <stdexcept>

#include "os/log.hpp"
#include "os/thread.hpp"

namespace tactus::detail {
namespace {

constexpr std::size_t most_misses_kept = 256;

std::string text_of(const std::exception_ptr& error) {
  try {
    std::rethrow_exception(error);
  } catch (const std::exception& thrown) {
    return thrown.what();
  } catch (...) {
    return "it is of an unknown type";
  }
}

// The same words as in rclcpp's exceptions.
const char* already_spinning_message(const Spin& spin) {
  switch (spin.mode) {
    case Spin::Mode::once: return "spin_once() called while already spinning";
    case Spin::Mode::some:
    case Spin::Mode::all: return "spin_some() called while already spinning";
    case Spin::Mode::caller: return "spin_until_future_complete() called while already spinning";
    default: return "spin() called while already spinning";
  }
}

}  // namespace

/// Keeps a second spin call, or a change of the schedule, from beginning.
class Scheduler::SpinGuard {
public:
  SpinGuard(Scheduler& scheduler, const char* refusal) : scheduler_(scheduler) {
    const os::Guard guard(scheduler.dispatcher->mutex);
    if (std::exchange(scheduler.is_in_spin_call_, true)) throw std::runtime_error(refusal);
    scheduler.failure_ = nullptr;
    scheduler.report_failure_at_ = never;
  }
  ~SpinGuard() {
    const os::Guard guard(scheduler_.dispatcher->mutex);
    scheduler_.state_.end();
    scheduler_.is_in_spin_call_ = false;
  }
  SpinGuard(const SpinGuard&) = delete;

private:
  Scheduler& scheduler_;
};

Scheduler::Scheduler(Preset preset) : job_table(dispatcher, std::move(preset)) {
  dispatcher->on_exception = [this](std::exception_ptr error) {
    handle_exception(std::move(error));
  };
  dispatcher->on_watched_job_waiting = [this] { watchdog_.look_soon(); };
}

Scheduler::~Scheduler() {
  set_caller_policy(nullptr);
  watchdog_.stop();
  miss_reporter_.stop();
  failure_reporter_.stop();
  report_misses();
}

SpinEnd Scheduler::spin(const Spin& spin) {
  const SpinGuard spin_guard(*this, already_spinning_message(spin));
  const bool is_plain_spin = spin.mode == Spin::Mode::all_workers && !spin.done;
  const bool blocks = is_plain_spin || (spin.may_wait() && spin.limit == never);
  if (!state_.begin(blocks) || !is_alive()) return SpinEnd::interrupted;
  job_table.schedule()->note_spin();
  if (before_spin) before_spin(spin);

  Simulation* simulation = Simulation::active();
  const SpinEnd end = simulation != nullptr                  ? spin_simulated(spin, *simulation)
                      : spin.mode == Spin::Mode::all_workers ? spin_with_threads(spin)
                                                             : spin_on_caller(spin);
  if (caller_policy_ != nullptr) caller_policy_->restore();
  if (miss_reporter_.has_failed()) report_misses();
  if (after_spin) after_spin();
  os::Lock lock(dispatcher->mutex);
  // A cancel is used up only if it ended the call, so that a loop of spin calls cannot miss it.
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  if (end == SpinEnd::interrupted || is_plain_spin) state_.use_up_cancel();
  return end;
}

void Scheduler::cancel() noexcept {
  state_.cancel();
  wake_caller();
}

void Scheduler::stop() noexcept {
  state_.stop();
  wake_caller();
}

// The thread that called spin stops the other workers when it wakes, or when its callback returns.
void Scheduler::wake_caller() noexcept {
  const int interrupted_errno = errno;
  dispatcher->caller_wake_up.notify_all();
  errno = interrupted_errno;
}

void Scheduler::interrupt() {
  const os::Guard guard(dispatcher->mutex);
  if (is_spinning()) stop_workers();
}

void Scheduler::recheck_condition() {
  const os::Guard guard(dispatcher->mutex);
  wake_condition_worker();
}

void Scheduler::wake_condition_worker() noexcept {
  must_recheck_condition_ = true;
  if (condition_worker_ != nullptr) Dispatcher::wake(*condition_worker_);
}

bool Scheduler::is_alive() const noexcept {
  return std::ranges::all_of(alive_checks, [](const auto& check) { return check(); });
}

void Scheduler::stop_workers() noexcept {
  state_.stop();
  start_changed_.notify_all();
  for (const auto& pool : dispatcher->pools) {
    while (!pool->parked.empty()) Dispatcher::wake(*pool->parked.back());
  }
  Dispatcher::wake(job_table.caller_worker());
}

bool Scheduler::is_calling() const noexcept {
  for (const Worker* worker = current_worker; worker != nullptr; worker = worker->outer) {
    const bool has_job = worker->job() != nullptr || worker->job_being_destroyed != nullptr;
    if (has_job && worker->dispatcher == dispatcher.get()) return true;
  }
  return false;
}

void Scheduler::apply_schedule(std::shared_ptr<AppliedSchedule> schedule) {
  const SpinGuard spin_guard(*this, "the schedule cannot be changed while the executor spins");
  const Schedule& wanted = schedule->matcher.schedule;
  if (wanted.lock_memory && Simulation::active() == nullptr) {
    if (const os::Refusal refusal = os::lock_memory()) {
      if (!wanted.warn_on_refusal) throw std::runtime_error(*refusal);
      os::warn(*refusal);
    }
  }
  job_table.apply_schedule(schedule);
  warn_on_refusal_ = wanted.warn_on_refusal;
  const bool needs_policy = job_table.keeps_one_pool(*schedule) && !wanted.pools.empty();
  set_caller_policy(needs_policy ? std::make_shared<CallerPolicy>(job_table, schedule) : nullptr);
}

void Scheduler::set_caller_policy(std::shared_ptr<CallerPolicy> policy) {
  if (const std::shared_ptr<Source> old = std::exchange(caller_policy_, nullptr)) {
    job_table.on_other_pools_changed(nullptr);
    std::ignore = job_table.detach({&old, 1});  // Nothing spins, so there is no run to wait for.
  }
  if (policy == nullptr) return;
  const std::shared_ptr<Source> source = policy;
  job_table.attach({source, false}, {&source, 1});
  job_table.on_other_pools_changed([&it = *policy] { it.note_change(); });
  caller_policy_ = std::move(policy);
}

void Scheduler::set_exception_handler(std::function<void(std::exception_ptr)> handler) {
  auto shared = handler ? std::make_shared<decltype(handler)>(std::move(handler)) : nullptr;
  const os::Guard guard(dispatcher->mutex);
  exception_handler_.swap(shared);
}

void Scheduler::handle_exception(std::exception_ptr error) noexcept {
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
  std::string text = text_of(error);
  os::Lock lock = dispatcher->lock_all();
  if (!is_spinning() || failure_) {
    lock.unlock();
    return os::warn("an exception that no spin call can rethrow: " + text);
  }
  failure_ = std::move(error);
  failure_text_.swap(text);
  stop_workers();
  const bool others_run = std::ranges::any_of(dispatcher->pools, [](const auto& pool) {
    return std::ranges::any_of(pool->workers, [](const auto& worker) {
      return worker.get() != current_worker && worker->job() != nullptr;
    });
  });
  if (!others_run) return;
  report_failure_at_ = os::now() + std::chrono::seconds(1);
  failure_reporter_.request(report_failure_at_);
}

// The spin call rethrows only when all callbacks have returned. But one may be waiting for the very
// reply that the exception has prevented, so after a second the exception is printed.
void Scheduler::report_delayed_failure() {
  os::Lock lock(dispatcher->mutex);
  if (!failure_) return;
  // This request may have been for an earlier failure.
  if (os::now() < report_failure_at_) return failure_reporter_.request(report_failure_at_);
  const std::string text = failure_text_;
  lock.unlock();
  os::warn("the spin call cannot rethrow this exception until all callbacks have returned: " +
           text);
}

void Scheduler::set_miss_handler(std::function<void(const DeadlineMiss&)> handler) {
  auto shared = handler ? std::make_shared<decltype(handler)>(std::move(handler)) : nullptr;
  job_table.start_counting();
  const bool is_simulated = Simulation::active() != nullptr;
  if (!is_simulated) miss_reporter_.prepare();
  Ring<Monitor::Miss> misses(most_misses_kept);
  const os::Lock lock = dispatcher->lock_all();
  if (dispatcher->monitor.misses.capacity() == 0) dispatcher->monitor.misses = std::move(misses);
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
      handle_exception(std::current_exception());
    }
  }
}

}  // namespace tactus::detail
