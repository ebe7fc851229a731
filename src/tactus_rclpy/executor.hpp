#pragma once

#include <semaphore.h>

#include <optional>
#include <set>

#include "listening/poller.hpp"
#include "listening/wait_thread.hpp"
#include "native/executor/executor_state.hpp"
#include "tactus_rclpy/interpreter.hpp"

namespace tactus_rclpy {

class PythonSource;

/// The C++ half of a Python executor: a scheduler whose sources are Python objects.
///
/// Thread safety: every call needs the GIL, which guards the members that are not atomic.
class Executor final : public tactus::Executor {
public:
  /// `signal_guard` is the handle of a guard condition that rclpy triggers at a signal. It keeps
  /// the rcl context alive.
  Executor(Preset preset, py::handle context, py::object signal_guard);
  ~Executor() override;

  /// A spin call of the scheduler, without the GIL. A limited one also ends after `end_spin`.
  void run(Spin::Mode mode, Duration timeout, bool is_limited);
  /// Whether the next limited call, or the one under way, is to end.
  void end_spin(bool ends);
  /// Stops the spin call, detaches all sources, and refuses more of either.
  void close();
  [[nodiscard]] bool is_open() const { return !is_closed_ && has_context(); }
  [[nodiscard]] bool has_context() const { return rcl_context_is_valid(context_.get()); }
  /// After a signal, another thread shuts the context down. This waits for that, but not for long.
  void await_shutdown() const;

  /// As the scheduler's, but a start of the last allowed job counts only if it calls the user.
  void allow_starts(std::size_t count);
  void note_end_of_run(bool has_called);
  /// For a spin call that runs no callbacks: sleeps until `wake`, a signal, a close or a shutdown.
  void sleep(Duration timeout);
  /// Any thread may call, also without the GIL.
  void wake() { sem_post(&wake_ups_); }

  void attach(const GroupId& group, const std::shared_ptr<PythonSource>& source);
  void detach(const std::shared_ptr<PythonSource>& source);

  // These take the handle of an rclpy wait set, with room for one more guard condition.
  void poll(py::handle wait_set);
  /// Waits on another thread, and then gives `sink` an event. The set must live until `stop_wait`.
  void start_wait(py::handle wait_set, const SinkPtr& sink);
  void stop_wait();

  /// From now on, keeps missed deadlines for `take_misses`, and gives `sink` an event for them.
  void keep_misses(const SinkPtr& sink);
  std::vector<DeadlineMiss> take_misses();

  /// The context was shut down during a callback, and not while the executor waited.
  bool has_callback_outlived_context = false;
  Scheduler& scheduler = ExecutorState::of(*this).scheduler;
  [[nodiscard]] const std::shared_ptr<Poller>& poller() const { return poller_; }

private:
  struct Waiter;
  struct Misses;
  void watch_signals();
  Waiter& entity_waiter();

  const py::object signal_guard_;
  const RclContext context_;
  const std::shared_ptr<Poller> poller_ = std::make_shared<Poller>(context_);
  std::set<std::shared_ptr<PythonSource>> sources_;
  std::atomic<bool> is_closed_{false};
  std::atomic<bool> must_end_spin_{false};
  bool allows_one_start_ = false;
  sem_t wake_ups_;
  std::unique_ptr<Waiter> signal_waiter_;
  std::unique_ptr<Waiter> entity_waiter_;
  std::shared_ptr<Misses> misses_;
};

}  // namespace tactus_rclpy
