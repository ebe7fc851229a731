#include "tactus_rclpy/executor.hpp"

#include <thread>

#include "tactus_rclpy/job.hpp"

namespace tactus_rclpy {

struct Executor::Waiter {
  explicit Waiter(const RclContext& context) : set(context, {.guards = 1}) {}

  listening::WaitSet set;
  std::function<void()> on_ready;  // Changes only while the thread does not wait.
  WaitThread thread{set, [this] { on_ready(); }};
};

struct Executor::Misses {
  static constexpr std::size_t most = 256;

  os::Mutex mutex;
  std::vector<DeadlineMiss> kept;
};

Executor::Executor(Preset preset, py::handle context, py::object signal_guard)
    : tactus::Executor(std::move(preset)),
      signal_guard_(std::move(signal_guard)),
      context_(RclContext(), rcl_of<rcl_context_t>(context)) {
  sem_init(&wake_ups_, 0, 0);
  scheduler.alive_checks.emplace_back([this] { return is_open(); });
  scheduler.context_id = &instance_id(*context_);
}

Executor::~Executor() {
  close();
  sem_destroy(&wake_ups_);
}

void Executor::run(Spin::Mode mode, Duration timeout, bool is_limited) {
  if (!is_open()) return;
  if (signal_waiter_ == nullptr && timeout != Duration::zero()) watch_signals();
  Spin spin{mode, time_in(timeout)};
  if (is_limited) spin.done = [this] { return must_end_spin_.load(); };
  {
    const WithoutGil without_gil;
    scheduler.spin(spin);
  }
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

void Executor::end_spin(bool ends) {
  must_end_spin_ = ends;
  if (ends) scheduler.recheck_condition();
}

// At a signal rclpy triggers the guard condition and then shuts the context down, without calling
// the context's hooks.
void Executor::watch_signals() {
  signal_waiter_ = std::make_unique<Waiter>(context_);
  if (!signal_waiter_->set) return;
  signal_waiter_->on_ready = [this] {
    await_shutdown();
    if (has_context()) return;
    scheduler.stop();
    wake();
  };
  check(rcl_wait_set_add_guard_condition(&signal_waiter_->set.set,
                                         rcl_of<rcl_guard_condition_t>(signal_guard_), nullptr),
        "cannot wait for signals");
  signal_waiter_->thread.start();
}

void Executor::await_shutdown() const {
  const TimePoint limit = os::now() + std::chrono::milliseconds(500);
  while (has_context() && os::now() < limit) {
    std::this_thread::sleep_for(std::chrono::microseconds(200));
  }
}

void Executor::close() {
  is_closed_ = true;
  scheduler.stop();
  wake();
  signal_waiter_.reset();
  entity_waiter_.reset();
  while (!sources_.empty()) detach(std::shared_ptr(*sources_.begin()));
}

void Executor::allow_starts(std::size_t count) {
  allows_one_start_ = count == 1;
  scheduler.allow_starts(count);
}

void Executor::note_end_of_run(bool has_called) {
  if (has_called) {
    has_callback_outlived_context |= !has_context();
  } else if (allows_one_start_) {
    scheduler.allow_starts(1);
  }
}

void Executor::sleep(Duration timeout) {
  const Duration limit = time_in(timeout).time_since_epoch();
  const auto seconds = std::chrono::floor<std::chrono::seconds>(limit);
  const timespec until{seconds.count(), (limit - seconds).count()};
  {
    const WithoutGil without_gil;
    sem_clockwait(&wake_ups_, CLOCK_MONOTONIC, &until);
  }
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

void Executor::attach(const GroupId& group, const std::shared_ptr<PythonSource>& source) {
  if (is_closed_) return;
  const SourcePtr as_source = source;
  scheduler.job_table.attach(group, {&as_source, 1});
  sources_.insert(source);
}

// Nobody waits for a run that is under way: rclpy does not either, and the run holds what it uses.
void Executor::detach(const std::shared_ptr<PythonSource>& source) {
  const SourcePtr as_source = source;
  if (sources_.erase(source) != 0) std::ignore = scheduler.job_table.detach({&as_source, 1});
  source->forget_owner();
}

auto Executor::entity_waiter() -> Waiter& {
  if (entity_waiter_ == nullptr) entity_waiter_ = std::make_unique<Waiter>(context_);
  return *entity_waiter_;
}

void Executor::poll(py::handle wait_set) {
  if (is_closed_ || !entity_waiter().set) return;
  entity_waiter_->set.borrow(*rcl_of<rcl_wait_set_t>(wait_set));
  entity_waiter_->set.poll();
}

void Executor::start_wait(py::handle wait_set, const SinkPtr& sink) {
  if (is_closed_ || !entity_waiter().set) return;
  entity_waiter_->set.borrow(*rcl_of<rcl_wait_set_t>(wait_set));
  entity_waiter_->on_ready = [sink] { sink->release_if_idle(); };
  if (!entity_waiter_->thread.start()) sink->arm(os::now() + Poller::retry_interval, 0);
}

void Executor::stop_wait() {
  if (entity_waiter_ != nullptr) entity_waiter_->thread.stop();
}

// The scheduler's own thread for this must not need the GIL, under which that thread is joined.
void Executor::keep_misses(const SinkPtr& sink) {
  misses_ = std::make_shared<Misses>();
  on_deadline_miss([misses = misses_, sink](const DeadlineMiss& miss) {
    {
      const os::Guard guard(misses->mutex);
      if (misses->kept.size() < Misses::most) {
        misses->kept.push_back(miss);
      } else {
        misses->kept.back().unreported += 1 + miss.unreported;
      }
    }
    sink->release_if_idle();
  });
}

std::vector<DeadlineMiss> Executor::take_misses() {
  const os::Guard guard(misses_->mutex);
  return std::exchange(misses_->kept, {});
}

}  // namespace tactus_rclpy
