#pragma once

#include <chrono>
#include <functional>
#include <future>
#include <memory>
#include <rclcpp/executor.hpp>
#include <rclcpp/experimental/executors/events_executor/events_queue.hpp>
#include <rclcpp/experimental/executors/events_executor/simple_events_queue.hpp>
#include <tactus/executor.hpp>
#include <type_traits>
#include <vector>

namespace tactus_rclcpp {

namespace detail {
class Registry;
class StockLoop;
using NodeBase = rclcpp::node_interfaces::NodeBaseInterface;
using FutureWait = std::function<std::future_status(std::chrono::nanoseconds)>;
/// How rclcpp's executor takes a shared pointer: by value in Jazzy, by reference in Lyrical.
template <class T>
using Passed = std::conditional_t<
    std::is_same_v<decltype(&rclcpp::Executor::remove_callback_group),
                   void (rclcpp::Executor::*)(rclcpp::CallbackGroup::SharedPtr, bool)>,
    std::shared_ptr<T>, const std::shared_ptr<T>&>;
}  // namespace detail

/// An rclcpp::Executor that is also a tactus::Executor: it serves both kinds of node with one
/// scheduler, and has schedules, statistics, tasks and the exception handler.
///
/// Any thread may call any function at any time, also from callbacks. A spin call during another
/// throws std::runtime_error; after shutdown it returns at once. The `notify` flags are ignored,
/// since every change takes effect at once.
class Executor : public rclcpp::Executor, public tactus::Executor {
public:
  RCLCPP_SMART_PTR_DEFINITIONS(Executor)

  /// `threads` workers, the spinning thread among them; 0 means one for each core, at least two.
  explicit Executor(const rclcpp::ExecutorOptions& options = rclcpp::ExecutorOptions(),
                    std::size_t threads = 1,
                    tactus::OrderFactory order = tactus::orders::round_robin);
  ~Executor() override;

  using tactus::Executor::add_callback_group;
  using tactus::Executor::add_node;
  void add_node(detail::Passed<detail::NodeBase> node, bool notify = true) override;
  void add_node(detail::Passed<rclcpp::Node> node, bool notify = true) override;
  void add_callback_group(detail::Passed<rclcpp::CallbackGroup> group,
                          detail::Passed<detail::NodeBase> node, bool notify = true) override;

  /// On return none of its callbacks runs or will start. From a callback of this executor they
  /// only prevent new starts, and once a shutdown has begun they wait half a second at most.
  using tactus::Executor::remove_callback_group;
  using tactus::Executor::remove_node;
  void remove_node(detail::Passed<detail::NodeBase> node, bool notify = true) override;
  void remove_node(detail::Passed<rclcpp::Node> node, bool notify = true) override;
  void remove_callback_group(detail::Passed<rclcpp::CallbackGroup> group,
                             bool notify = true) override;

  std::vector<rclcpp::CallbackGroup::WeakPtr> get_all_callback_groups() override;
  std::vector<rclcpp::CallbackGroup::WeakPtr> get_manually_added_callback_groups() override;
  std::vector<rclcpp::CallbackGroup::WeakPtr> get_automatically_added_callback_groups_from_nodes()
      override;

  void spin() override;
  void spin_once(std::chrono::nanoseconds timeout = tactus::forever) override;
  void spin_some(std::chrono::nanoseconds max_duration = {}) override;
  void spin_all(std::chrono::nanoseconds max_duration = {}) override;

  /// Unlike rclcpp's, these let go of the node also if a callback throws.
  using rclcpp::Executor::spin_node_all;
  using rclcpp::Executor::spin_node_some;
  void spin_node_some(detail::Passed<detail::NodeBase> node) override;
  void spin_node_all(detail::Passed<detail::NodeBase> node,
                     std::chrono::nanoseconds max_duration) override;

  /// Takes a standard, an rclcpp or a native future. Notices within 10 ms if another thread
  /// completes it.
  template <class Future, class Rep = std::int64_t, class Period = std::milli>
  rclcpp::FutureReturnCode spin_until_future_complete(
      const Future& future,
      std::chrono::duration<Rep, Period> timeout = std::chrono::duration<Rep, Period>(-1)) {
    if constexpr (std::is_base_of_v<tactus::FutureBase, Future>) {
      return spin_until_native_future(future,
                                      std::chrono::duration_cast<tactus::Duration>(timeout));
    } else {
      return rclcpp::Executor::spin_until_future_complete(future, timeout);
    }
  }

  /// Ends the spin call, without waiting. If there is none, the next `spin`, `spin_for` or call
  /// without a timeout returns at once. A signal handler may call it.
  void cancel() override;
  /// True until the spin call has returned.
  [[nodiscard]] bool is_spinning() const noexcept { return spinning; }

protected:
  Executor(const rclcpp::ExecutorOptions& options, tactus::detail::Preset preset,
           rclcpp::experimental::executors::EventsQueue::UniquePtr queue = nullptr);

  void spin_once_impl(std::chrono::nanoseconds timeout) override;
  rclcpp::FutureReturnCode spin_until_future_complete_impl(
      std::chrono::nanoseconds timeout, const detail::FutureWait& wait_for_future) override;

  /// For a subclass with a loop of its own. These three are rclcpp's, and so is all that they
  /// run: without schedule, statistics, tasks or native nodes. A loop on `spin_once_impl` has
  /// those.
  void wait_for_work(std::chrono::nanoseconds timeout = tactus::forever);
  bool get_next_ready_executable(rclcpp::AnyExecutable& any_executable);
  bool get_next_executable(rclcpp::AnyExecutable& any_executable,
                           std::chrono::nanoseconds timeout = tactus::forever);
  void spin_some_impl(std::chrono::nanoseconds max_duration, bool exhaustive);

private:
  friend class detail::Registry;
  friend class detail::StockLoop;
  rclcpp::FutureReturnCode spin_until_native_future(const tactus::FutureBase& future,
                                                    tactus::Duration timeout);

  std::shared_ptr<detail::Registry> registry_;
  rclcpp::OnShutdownCallbackHandle reserved_;  // Keeps the size that version 1.0 had.
};

/// One thread, in rclcpp's order. No callbacks overlap.
class SingleThreadedExecutor : public Executor {
public:
  RCLCPP_SMART_PTR_DEFINITIONS(SingleThreadedExecutor)
  explicit SingleThreadedExecutor(
      const rclcpp::ExecutorOptions& options = rclcpp::ExecutorOptions());
};

/// The same, with the promise of a fixed order and of no allocation of its own once it spins.
class StaticSingleThreadedExecutor : public Executor {
public:
  RCLCPP_SMART_PTR_DEFINITIONS(StaticSingleThreadedExecutor)
  explicit StaticSingleThreadedExecutor(
      const rclcpp::ExecutorOptions& options = rclcpp::ExecutorOptions());
};

/// Several threads, in rclcpp's order.
class MultiThreadedExecutor : public Executor {
public:
  RCLCPP_SMART_PTR_DEFINITIONS(MultiThreadedExecutor)
  /// The last two tune the stock executor's wait loop, which this one does not have.
  explicit MultiThreadedExecutor(const rclcpp::ExecutorOptions& options = rclcpp::ExecutorOptions(),
                                 std::size_t number_of_threads = 0,
                                 bool yield_before_execute = false,
                                 std::chrono::nanoseconds timeout = tactus::forever);

  [[nodiscard]] std::size_t get_number_of_threads() const noexcept { return threads_; }

protected:
  /// The loop of one thread of rclcpp's class, for subclasses that start their own threads.
  void run(std::size_t this_thread_number);

private:
  std::size_t threads_;
};

/// One thread, in the order of arrival or in that of `events_queue`. Timers may get a second
/// thread; exclusive groups hold all the same.
class EventsExecutor : public Executor {
public:
  RCLCPP_SMART_PTR_DEFINITIONS(EventsExecutor)
  explicit EventsExecutor(
      rclcpp::experimental::executors::EventsQueue::UniquePtr events_queue =
          std::make_unique<rclcpp::experimental::executors::SimpleEventsQueue>(),
      bool execute_timers_separate_thread = false,
      const rclcpp::ExecutorOptions& options = rclcpp::ExecutorOptions());
  /// The order of arguments in Lyrical.
  explicit EventsExecutor(
      const rclcpp::ExecutorOptions& options,
      rclcpp::experimental::executors::EventsQueue::UniquePtr events_queue =
          std::make_unique<rclcpp::experimental::executors::SimpleEventsQueue>(),
      bool execute_timers_separate_thread = false)
      : EventsExecutor(std::move(events_queue), execute_timers_separate_thread, options) {}
};

/// A node of any class, a lifecycle node too, or its base interface; or a pointer to one.
struct AnyNode {
  template <class Node>
  AnyNode(const std::shared_ptr<Node>& node) {
    if constexpr (std::is_base_of_v<detail::NodeBase, Node>) {
      base = node;
    } else {
      base = AnyNode(node.get()).base;
    }
  }
  template <class Node>
  AnyNode(Node* node) : base(node != nullptr ? node->get_node_base_interface() : nullptr) {}
  template <class Node, class = decltype(std::declval<Node&>().get_node_base_interface())>
  AnyNode(Node& node) : base(node.get_node_base_interface()) {}

  detail::NodeBase::SharedPtr base;
};

namespace detail {
/// Calls `use` with an executor that holds the node, unless the node's context is shut down.
void with_executor(const AnyNode& node, const std::function<void(Executor&)>& use);
}  // namespace detail

/// Each of these adds the node to a SingleThreadedExecutor for one call of the same name.
void spin(const AnyNode& node);
void spin_for(const AnyNode& node, std::chrono::nanoseconds duration);
void spin_some(const AnyNode& node);
void spin_all(const AnyNode& node, std::chrono::nanoseconds max_duration = {});
bool spin_until(const AnyNode& node, const std::function<bool()>& done,
                std::chrono::nanoseconds timeout = tactus::forever);

template <class Future, class Rep = std::int64_t, class Period = std::milli>
rclcpp::FutureReturnCode spin_until_future_complete(
    const AnyNode& node, const Future& future,
    std::chrono::duration<Rep, Period> timeout = std::chrono::duration<Rep, Period>(-1)) {
  auto result = rclcpp::FutureReturnCode::INTERRUPTED;
  detail::with_executor(node, [&](Executor& executor) {
    result = executor.spin_until_future_complete(future, timeout);
  });
  const bool is_ready = future.wait_for(std::chrono::nanoseconds(0)) == std::future_status::ready;
  return is_ready ? rclcpp::FutureReturnCode::SUCCESS : result;
}

}  // namespace tactus_rclcpp
