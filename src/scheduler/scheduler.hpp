#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <memory>
#include <thread>

#include "os/background_task.hpp"
#include "scheduler/caller_policy.hpp"
#include "scheduler/job_table.hpp"
#include "scheduler/watchdog.hpp"

namespace tactus::detail {

/// What one call of a spin function is to do.
struct Spin {
  enum class Mode {
    all_workers,  ///< Run on all threads, until `limit` or `done`.
    caller,       ///< The same on the calling thread alone, as in all modes below.
    once,         ///< Wait until `limit` for one callback.
    some,         ///< Run what is ready now, until `limit`.
    all,          ///< Run until nothing is ready, or `limit`.
    internal,     ///< Run each JobClass::first job once, as every spin call does first.
  };
  [[nodiscard]] bool may_wait() const noexcept { return mode <= Mode::once; }

  Mode mode = Mode::all_workers;
  TimePoint limit = never;
  /// The condition that ends the call. The calling thread asks it at the start, after callbacks,
  /// after `Scheduler::recheck_condition`, and at least every `recheck_interval`.
  std::function<bool()> done{};
  Duration recheck_interval = forever;
};

enum class SpinEnd { done, timeout, interrupted };

/// An executor without its nodes: a table of jobs, and the spin calls that run them.
///
/// Thread safety: any thread may call, but not under the dispatcher's lock.
class Scheduler {
public:
  static constexpr std::size_t any_number = SIZE_MAX;  ///< For `allow_starts`.

  explicit Scheduler(Preset preset);
  /// All sources must have been detached, and nothing may spin.
  ~Scheduler();
  Scheduler(const Scheduler&) = delete;

  /// Rethrows what a callback threw. Throws std::runtime_error during another spin call.
  SpinEnd spin(const Spin& spin);
  /// Ends the spin call or, if there is none, the next that would block. Async-signal-safe.
  void cancel() noexcept;
  /// Ends the spin call, if there is one. Async-signal-safe.
  void stop() noexcept;
  /// As `stop`, but it takes the lock, and so can stop all workers at once.
  void interrupt();
  /// Has the spin call ask its `done` again.
  void recheck_condition();
  /// From now on, a spin call on all workers starts only `count` more of the user's jobs, and then
  /// no job at all. Its threads stay, so a way in can end its own spin calls while callbacks still
  /// run. The preset must forbid local queues.
  void allow_starts(std::size_t count);
  /// Whether those starts are used up, a free worker has a job, or an internal job may release one.
  [[nodiscard]] bool has_started_or_will() const;
  [[nodiscard]] bool is_spinning() const noexcept { return state_.is_spinning(); }
  /// Whether a shutdown has begun, even if spin calls are still allowed.
  [[nodiscard]] bool is_shutting_down() const {
    return !is_alive() || (has_shutdown_begun && has_shutdown_begun());
  }
  /// Whether the calling thread is in a callback of this executor.
  [[nodiscard]] bool is_calling() const noexcept;

  /// Throws std::runtime_error during a spin call.
  void apply_schedule(std::shared_ptr<AppliedSchedule> schedule);
  void set_exception_handler(std::function<void(std::exception_ptr)> handler);
  void set_miss_handler(std::function<void(const DeadlineMiss&)> handler);

  const std::shared_ptr<Dispatcher> dispatcher = std::make_shared<Dispatcher>();
  JobTable job_table;

  // Hooks of the ways in. Set them before the first spin call.
  std::vector<std::function<bool()>> alive_checks;  ///< If one fails, spin calls return at once.
  /// The id of rclcpp's context, which shutdown sets to 0 before it calls any hook of ours. Workers
  /// read it before each callback, and ask `alive_checks` if it is 0.
  const std::atomic<std::uint64_t>* context_id = nullptr;
  std::function<bool()> has_shutdown_begun;
  std::function<void(const Spin&)> before_spin;  ///< On the calling thread, without a lock.
  std::function<void()> after_spin;              ///< Likewise.

private:
  class SpinGuard;
  class WorkerLoop;

  void wake_caller() noexcept;
  void set_caller_policy(std::shared_ptr<CallerPolicy> policy);

  // Each of these four takes the dispatcher's lock itself.
  void handle_exception(std::exception_ptr error) noexcept;
  void fail(std::exception_ptr error) noexcept;
  void report_misses();
  void report_delayed_failure();
  [[nodiscard]] bool is_alive() const noexcept;

  [[nodiscard]] bool has_context_ended() const noexcept {
    return context_id != nullptr && context_id->load(std::memory_order_relaxed) == 0;
  }
  [[nodiscard]] bool may_have_to_stop() const noexcept {
    return state_.is_stopping() || has_context_ended();
  }

  // These three need the dispatcher's lock.
  void stop_workers() noexcept;
  void wake_condition_worker() noexcept;
  bool must_stop() noexcept {
    if (has_context_ended()) [[unlikely]] {
      if (!state_.is_stopping() && !is_alive()) stop_workers();
    }
    return state_.is_stopping();
  }

  // worker_loop.cpp
  SpinEnd run_worker(Worker& worker, const Spin& spin, os::Lock& lock) noexcept;

  // scheduler_threads.cpp. Each takes the dispatcher's lock itself.
  SpinEnd spin_with_threads(const Spin& spin);
  void start_threads(ThreadPool& pool, std::size_t first_index, const ThreadPolicy& inherited);
  void bind_thread(Worker& worker) noexcept;
  void fail_or_warn(const std::string& what);

  // scheduler_caller.cpp. All but the first need the dispatcher's lock.
  SpinEnd spin_on_caller(const Spin& spin);
  void run_internal_jobs(os::Lock& lock) noexcept;
  SpinEnd run_as_sole_worker(const Spin& spin, os::Lock& lock) noexcept;
  void release_polled() noexcept;
  void collect_events_of_all_pools() noexcept;
  ThreadPool* most_urgent_pool(bool internal_jobs_first) noexcept;

  // scheduler_simulated.cpp
  SpinEnd spin_simulated(const Spin& spin, Simulation& simulation);

  SpinState& state_ = dispatcher->spin_state;
  // The dispatcher's lock guards the members down to the next blank line.
  bool is_in_spin_call_ = false;
  std::exception_ptr failure_;  // What the spin call will rethrow.
  std::string failure_text_;    // A copy of its text, so that no helper thread calls `what`.
  TimePoint report_failure_at_ = never;
  Worker* condition_worker_ = nullptr;  // The calling thread's worker, if the call has a `done`.
  bool must_recheck_condition_ = false;
  std::size_t starts_left_ = any_number;
  std::size_t unready_threads_ = 0;  // Those that have yet to set their OS policy.
  bool started_ = false;
  os::EventCount start_changed_;
  std::shared_ptr<std::function<void(std::exception_ptr)>> exception_handler_;
  std::shared_ptr<std::function<void(const DeadlineMiss&)>> miss_handler_;

  std::vector<std::thread> threads_;  // `start_threads` adds to it under the job table's lock.
  bool warn_on_refusal_ = false;
  std::shared_ptr<CallerPolicy> caller_policy_;  // Null unless the job table keeps one pool.
  Watchdog watchdog_{*dispatcher, job_table};
  os::BackgroundTask miss_reporter_{"tactus-misses", [this] { report_misses(); },
                                    "missed deadlines are reported only when a spin call ends"};
  os::BackgroundTask failure_reporter_{
      "tactus-failure", [this] { report_delayed_failure(); },
      "an exception that another callback holds up is not printed"};
};

}  // namespace tactus::detail
