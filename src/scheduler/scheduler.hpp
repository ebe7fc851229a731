#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <memory>
#include <thread>

#include "os/background_task.hpp"
#include "scheduler/job_table.hpp"
#include "scheduler/watchdog.hpp"

namespace tactus::detail {

/// One call of a spin function.
struct Spin {
  enum class Mode {
    all_workers,  ///< Until `limit` or `done`.
    caller,       ///< The same on the calling thread alone, as all that follow.
    once,         ///< Waits until `limit` for one callback.
    some,         ///< What is ready now, until `limit`.
    all,          ///< Until nothing is ready, or `limit`.
  };
  Mode mode = Mode::all_workers;
  TimePoint limit = never;
  /// Asked on the calling thread at the start, after callbacks, and after `poll` or a
  /// `recheck_condition`.
  std::function<bool()> done{};
  Duration poll = forever;
};

enum class SpinEnd { done, timeout, interrupted };

/// All that an executor is, without nodes: a roster of jobs, and the spin calls that serve it.
/// Any thread may call.
class Scheduler {
public:
  explicit Scheduler(Preset preset);
  /// All sources must have been detached, and nothing may spin.
  ~Scheduler();
  Scheduler(const Scheduler&) = delete;

  /// Throws std::runtime_error during another spin call, and what a callback threw.
  SpinEnd spin(const Spin& spin);
  /// Ends the spin call or, if there is none, the next that would block. Async-signal-safe.
  void cancel() noexcept;
  /// Ends the spin call, if there is one.
  void interrupt();
  /// Has the spin call ask its `done` again.
  void recheck_condition();
  [[nodiscard]] bool is_spinning() const noexcept { return state_.is_spinning(); }
  /// Whether a shutdown has begun, even if spin calls are still allowed.
  [[nodiscard]] bool is_shutting_down() const {
    return !is_alive() || (has_shutdown_begun && has_shutdown_begun());
  }
  /// Whether the calling thread is in one of its callbacks.
  [[nodiscard]] bool is_calling() const noexcept;

  /// Throws std::runtime_error while spinning.
  void follow(std::shared_ptr<AppliedSchedule> schedule);
  void set_exception_handler(std::function<void(std::exception_ptr)> handler);
  void set_miss_handler(std::function<void(const DeadlineMiss&)> handler);

  const std::shared_ptr<Dispatcher> dispatcher = std::make_shared<Dispatcher>();
  JobTable job_table;

  // Set before the first spin call.
  std::vector<std::function<bool()>> alive_checks;  ///< If one fails, spin calls return at once.
  /// For a shutdown that may be announced late: while it is 0, those checks precede each callback.
  const std::atomic<std::uint64_t>* context_id = nullptr;
  std::function<bool()> has_shutdown_begun;
  /// Called on the spinning thread, without a lock. The first is told whether the call may sleep.
  std::function<void(bool)> before_spin;
  std::function<void()> after_spin;

private:
  class SpinGuard;

  void handle(std::exception_ptr error) noexcept;
  void fail(std::exception_ptr error) noexcept;
  void stop_workers() noexcept;
  bool must_stop() noexcept {
    if (context_id != nullptr && context_id->load(std::memory_order_relaxed) == 0) [[unlikely]] {
      if (!state_.is_stopping() && !is_alive()) stop_workers();
    }
    return state_.is_stopping();
  }
  [[nodiscard]] bool is_alive() const noexcept;
  void report_misses();
  void report_delayed_failure();

  // scheduler_threads.cpp
  SpinEnd spin_with_threads(const Spin& spin);
  void start_threads(ThreadPool& pool, std::size_t first_index, const ThreadPolicy& inherited);
  void bind_thread(Worker& worker) noexcept;
  void work(Worker& worker, os::Lock& lock) noexcept;
  SpinEnd lead(Worker& worker, const Spin& spin, os::Lock& lock);
  void refuse(const std::string& what);

  // scheduler_solo.cpp
  SpinEnd spin_on_caller(const Spin& spin);
  void run_internal_jobs(os::Lock& lock) noexcept;
  ThreadPool* most_urgent_pool(bool own_work_first = false) noexcept;
  void release_polled() noexcept;
  bool run_ready(Worker& worker, TimePoint limit, bool housekeeping_only, os::Lock& lock) noexcept;

  // scheduler_simulated.cpp
  SpinEnd spin_simulated(const Spin& spin, Simulation& simulation);

  SpinState& state_ = dispatcher->spin_state;
  // The dispatcher's lock guards these.
  bool is_in_spin_call_ = false;
  std::exception_ptr failure_;
  std::string failure_text_;  // So that no helper thread calls the user's `what`.
  TimePoint report_failure_at_ = never;
  Worker* condition_worker_ = nullptr;  // The calling thread's seat, while it has a `done` to ask.
  bool must_recheck_condition_ = false;
  std::size_t unready_threads_ = 0;
  bool started_ = false;
  os::EventCount start_changed_;
  std::shared_ptr<std::function<void(std::exception_ptr)>> exception_handler_;
  std::shared_ptr<std::function<void(const DeadlineMiss&)>> miss_handler_;

  std::vector<std::thread> threads_;  // The roster's lock guards it while crews are on offer.
  bool warn_on_refusal_ = false;
  Watchdog watchdog_{*dispatcher, job_table};
  os::BackgroundTask miss_reporter_{"tactus-misses", [this] { report_misses(); },
                                    "missed deadlines are reported only when a spin call ends"};
  os::BackgroundTask failure_reporter_{
      "tactus-failure", [this] { report_delayed_failure(); },
      "an exception that another callback holds up is not printed"};
};

}  // namespace tactus::detail
