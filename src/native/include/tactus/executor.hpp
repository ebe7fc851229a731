#pragma once

#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <string>
#include <tactus/order.hpp>
#include <tactus/schedule.hpp>
#include <tactus/statistics.hpp>
#include <tactus/time.hpp>

namespace tactus {

class CallbackGroup;
class FutureBase;
class Node;
class Task;
struct LogicalTime;

namespace detail {
class ExecutorState;
struct Preset;
}  // namespace detail

enum class FutureReturnCode { SUCCESS, INTERRUPTED, TIMEOUT };

/// Runs the callbacks of nodes and tasks. It follows the schedule file that the environment
/// variable TACTUS_SCHEDULE names, until it is given another schedule.
///
/// Any thread may call any function at any time, also from callbacks, except as noted. A spin call
/// during another throws std::runtime_error; after shutdown it returns at once.
class Executor {
public:
  /// `threads` workers, the spinning thread among them; 0 means one for each core, at least two.
  explicit Executor(std::size_t threads = 1, OrderFactory order = orders::round_robin);
  /// Removes all that it holds. It must not be spinning.
  virtual ~Executor();
  Executor(const Executor&) = delete;
  Executor& operator=(const Executor&) = delete;

  /// Serves the node's groups, present and future, but for those that ask to be left out or have
  /// another executor. Nodes and groups are held weakly. Throws if it has an executor already.
  void add_node(const std::shared_ptr<Node>& node);
  void add_callback_group(const std::shared_ptr<CallbackGroup>& group);
  /// On return none of its callbacks or tasks runs or will start. From a callback of this executor
  /// it only prevents new starts, and once a shutdown has begun it waits half a second at most.
  /// Throws if it is not this executor's.
  void remove_node(const std::shared_ptr<Node>& node);
  void remove_callback_group(const std::shared_ptr<CallbackGroup>& group);

  /// Holds the task, and calls it for its triggering messages. Its group comes along, unless this
  /// executor has it already; if another has it, this throws.
  void add(const std::shared_ptr<Task>& task);
  /// The same, but only if `condition` holds, which is asked in the task's group.
  void add(const std::shared_ptr<Task>& task, std::function<bool()> condition);
  /// Calls it on a fixed grid instead, first one period from now.
  void add(const std::shared_ptr<Task>& task, Duration period);
  /// Calls it under logical execution time.
  void add(const std::shared_ptr<Task>& task, const LogicalTime& timing);
  /// Waits as `remove_node` does.
  void remove(const std::shared_ptr<Task>& task);

  /// These work on all threads until cancel or shutdown, or for `duration`.
  void spin();
  void spin_for(Duration duration);
  /// Also ends, and returns true, when `done` does. It is asked on the calling thread, after
  /// callbacks and every 5 ms, perhaps while other workers are in callbacks.
  bool spin_until(const std::function<bool()>& done, Duration timeout = forever);
  /// SUCCESS means that the future is ready; its call may have failed.
  FutureReturnCode spin_until_future_complete(const FutureBase& future, Duration timeout = forever);

  /// These work on the calling thread alone, for all pools. Waits for one callback and runs it.
  void spin_once(Duration timeout = forever);
  /// Runs what is ready now: once for each callback under `round_robin`, else for each event.
  /// Starts nothing after `max_duration`, unless that is zero.
  void spin_some(Duration max_duration = Duration::zero());
  /// Runs until nothing is ready.
  void spin_all(Duration max_duration = Duration::zero());

  /// Ends the spin call, without waiting. If there is none, the next `spin`, `spin_for` or call
  /// without a timeout returns at once. A signal handler may call it.
  void cancel();
  /// True until the spin call has returned.
  [[nodiscard]] bool is_spinning() const noexcept;

  /// Not while it spins. Throws std::invalid_argument for an impossible schedule.
  void set_schedule(Schedule schedule);
  /// Writes a schedule file, ready to edit, that lists all its callbacks.
  void write_schedule_template(const std::string& path) const;

  /// Gets what callbacks throw, on their thread. Without a handler, or if it throws in turn, the
  /// workers stop and the spin call rethrows.
  void on_exception(std::function<void(std::exception_ptr)> handler);
  /// Called on a background thread, so that it delays no callback. Turns statistics on.
  void on_deadline_miss(std::function<void(const DeadlineMiss&)> handler);
  void enable_statistics();
  /// Since they were turned on; empty before.
  [[nodiscard]] Statistics statistics() const;

protected:
  explicit Executor(detail::Preset preset);

private:
  friend class detail::ExecutorState;
  std::shared_ptr<detail::ExecutorState> state_;
};

/// One thread, in rclcpp's order. No callbacks overlap.
class SingleThreadedExecutor : public Executor {
public:
  SingleThreadedExecutor();
};

/// The same, with the promise of a fixed order and of no allocation once it spins.
class StaticSingleThreadedExecutor : public Executor {
public:
  StaticSingleThreadedExecutor();
};

/// Several threads, in rclcpp's order.
class MultiThreadedExecutor : public Executor {
public:
  explicit MultiThreadedExecutor(std::size_t threads = 0) : Executor(threads) {}
};

/// One thread, in the order of arrival. No callbacks overlap.
class EventsExecutor : public Executor {
public:
  EventsExecutor();
};

/// Each of these adds the node to a SingleThreadedExecutor for one call of the same name.
void spin(const std::shared_ptr<Node>& node);
void spin_for(const std::shared_ptr<Node>& node, Duration duration);
void spin_some(const std::shared_ptr<Node>& node);
void spin_all(const std::shared_ptr<Node>& node, Duration max_duration = Duration::zero());
bool spin_until(const std::shared_ptr<Node>& node, const std::function<bool()>& done,
                Duration timeout = forever);
FutureReturnCode spin_until_future_complete(const std::shared_ptr<Node>& node,
                                            const FutureBase& future, Duration timeout = forever);

}  // namespace tactus
