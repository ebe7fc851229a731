#include <rclcpp/node.hpp>
#include <tactus_rclcpp/executors.hpp>

#include "tactus_rclcpp/registry.hpp"

namespace tactus_rclcpp {
namespace {

using rclcpp::experimental::executors::EventsQueue;
using rclcpp::experimental::executors::SimpleEventsQueue;
using std::chrono::nanoseconds;
using tactus::detail::ExecutorState;
using tactus::detail::Preset;
using tactus::detail::Spin;
using tactus::detail::SpinEnd;
using tactus::detail::time_in;

tactus::detail::Scheduler& scheduler_of(const Executor& executor) {
  return ExecutorState::of(executor).scheduler;
}

Preset events_preset(bool timer_thread) {
  return {1, tactus::orders::fifo, timer_thread ? nullptr : "EventsExecutor", timer_thread};
}

// The stock queue is first in, first out, which the scheduler does faster and in bounded memory.
EventsQueue::UniquePtr unless_stock(EventsQueue::UniquePtr queue) {
  if (queue == nullptr) throw std::invalid_argument("events_queue can't be a null pointer");
  const EventsQueue& given = *queue;
  if (typeid(given) == typeid(SimpleEventsQueue)) return nullptr;
  return queue;
}

using Groups = std::vector<rclcpp::CallbackGroup::WeakPtr>;

Groups joined(Groups first, const Groups& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

void with_node(Executor& executor, const detail::NodeBase::SharedPtr& node,
               const std::function<void()>& spin) {
  executor.add_node(node);
  try {
    spin();
  } catch (...) {
    executor.remove_node(node);
    throw;
  }
  executor.remove_node(node);
}

}  // namespace

Executor::Executor(const rclcpp::ExecutorOptions& options, std::size_t threads,
                   tactus::OrderFactory order)
    : Executor(options, Preset{ExecutorState::thread_count(threads), std::move(order)}) {}

Executor::Executor(const rclcpp::ExecutorOptions& options, Preset preset,
                   EventsQueue::UniquePtr queue)
    : rclcpp::Executor(options), tactus::Executor(preset) {
  scheduler_of(*this).dispatcher->spin_state.mirror = &spinning;
  registry_ = std::make_shared<detail::Registry>(
      ExecutorState::of(*this), *this,
      queue ? std::make_shared<detail::UserQueue>(std::move(queue), !preset.timer_thread)
            : nullptr);
  registry_->stock_loop.emplace(*this, *registry_);
  registry_->open();
}

Executor::~Executor() { registry_->close(); }

void Executor::add_node(detail::Passed<detail::NodeBase> node, bool /*notify*/) {
  registry_->add_node(node);
  registry_->stock_loop->wake();
}

void Executor::add_node(detail::Passed<rclcpp::Node> node, bool notify) {
  add_node(AnyNode(node).base, notify);
}

void Executor::add_callback_group(detail::Passed<rclcpp::CallbackGroup> group,
                                  detail::Passed<detail::NodeBase> node, bool /*notify*/) {
  registry_->add_group(group, node, detail::GroupReason::user);
  registry_->stock_loop->wake();
}

void Executor::remove_node(detail::Passed<detail::NodeBase> node, bool /*notify*/) {
  if (!registry_->stock_loop->remove(node)) registry_->remove_node(node);
}

void Executor::remove_node(detail::Passed<rclcpp::Node> node, bool notify) {
  remove_node(AnyNode(node).base, notify);
}

void Executor::remove_callback_group(detail::Passed<rclcpp::CallbackGroup> group, bool /*notify*/) {
  if (registry_->stock_loop->remove(group)) return;
  registry_->remove_group(group, detail::GroupReason::user);
}

std::vector<rclcpp::CallbackGroup::WeakPtr> Executor::get_all_callback_groups() {
  return joined(Executor::get_manually_added_callback_groups(),
                Executor::get_automatically_added_callback_groups_from_nodes());
}

std::vector<rclcpp::CallbackGroup::WeakPtr> Executor::get_manually_added_callback_groups() {
  return joined(registry_->groups(false), rclcpp::Executor::get_manually_added_callback_groups());
}

std::vector<rclcpp::CallbackGroup::WeakPtr>
Executor::get_automatically_added_callback_groups_from_nodes() {
  return joined(registry_->groups(true),
                rclcpp::Executor::get_automatically_added_callback_groups_from_nodes());
}

void Executor::spin() { tactus::Executor::spin(); }
void Executor::spin_once(nanoseconds timeout) { tactus::Executor::spin_once(timeout); }
void Executor::spin_some(nanoseconds max_duration) { tactus::Executor::spin_some(max_duration); }
void Executor::spin_all(nanoseconds max_duration) { tactus::Executor::spin_all(max_duration); }

void Executor::spin_node_some(detail::Passed<detail::NodeBase> node) {
  with_node(*this, node, [&] { spin_some(); });
}

void Executor::spin_node_all(detail::Passed<detail::NodeBase> node, nanoseconds max_duration) {
  with_node(*this, node, [&] { spin_all(max_duration); });
}

// A subclass that sets `spinning` and loops on this function expects a cancel to clear the flag.
void Executor::spin_once_impl(nanoseconds timeout) {
  const SpinEnd end = scheduler_of(*this).spin({Spin::Mode::once, time_in(timeout)});
  if (end == SpinEnd::interrupted) spinning = false;
}

void Executor::spin_some_impl(nanoseconds max_duration, bool exhaustive) {
  exhaustive ? tactus::Executor::spin_all(max_duration) : tactus::Executor::spin_some(max_duration);
}

void Executor::wait_for_work(nanoseconds timeout) {
  registry_->stock_loop->enter();
  rclcpp::Executor::wait_for_work(timeout);
}

bool Executor::get_next_ready_executable(rclcpp::AnyExecutable& any_executable) {
  return registry_->stock_loop->is_entered() &&
         rclcpp::Executor::get_next_ready_executable(any_executable);
}

bool Executor::get_next_executable(rclcpp::AnyExecutable& any_executable, nanoseconds timeout) {
  registry_->stock_loop->enter();
  return rclcpp::Executor::get_next_executable(any_executable, timeout);
}

void Executor::cancel() {
  if (registry_->stock_loop->is_entered() && !scheduler_of(*this).is_spinning()) {
    return rclcpp::Executor::cancel();
  }
  tactus::Executor::cancel();
}

rclcpp::FutureReturnCode Executor::spin_until_future_complete_impl(
    nanoseconds timeout, const detail::FutureWait& wait_for_future) {
  using enum rclcpp::FutureReturnCode;
  const auto is_ready = [&] { return wait_for_future({}) == std::future_status::ready; };
  if (is_ready()) return SUCCESS;
  auto& scheduler = scheduler_of(*this);
  // As in rclcpp only the caller works, unless the user has asked for certain threads.
  const bool has_pools = !scheduler.job_table.schedule()->matcher.schedule.pools.empty();
  const SpinEnd end = scheduler.spin({has_pools ? Spin::Mode::all_workers : Spin::Mode::caller,
                                      time_in(timeout), is_ready, std::chrono::milliseconds(5)});
  return end == SpinEnd::done ? SUCCESS : end == SpinEnd::timeout ? TIMEOUT : INTERRUPTED;
}

rclcpp::FutureReturnCode Executor::spin_until_native_future(const tactus::FutureBase& future,
                                                            tactus::Duration timeout) {
  using enum rclcpp::FutureReturnCode;
  const auto end = tactus::Executor::spin_until_future_complete(future, timeout);
  if (end == tactus::FutureReturnCode::SUCCESS) return SUCCESS;
  return end == tactus::FutureReturnCode::TIMEOUT ? TIMEOUT : INTERRUPTED;
}

SingleThreadedExecutor::SingleThreadedExecutor(const rclcpp::ExecutorOptions& options)
    : Executor(options, Preset{.one_thread_only = "SingleThreadedExecutor"}) {}

StaticSingleThreadedExecutor::StaticSingleThreadedExecutor(const rclcpp::ExecutorOptions& options)
    : Executor(options,
               Preset{.one_thread_only = "StaticSingleThreadedExecutor", .is_static = true}) {}

MultiThreadedExecutor::MultiThreadedExecutor(const rclcpp::ExecutorOptions& options,
                                             std::size_t number_of_threads,
                                             bool /*yield_before_execute*/, nanoseconds /*timeout*/)
    : Executor(options, number_of_threads),
      threads_(ExecutorState::thread_count(number_of_threads)) {}

void MultiThreadedExecutor::run(std::size_t /*this_thread_number*/) {
  const auto goes_on = [this] { return spinning && context_->is_valid(); };
  while (goes_on()) {
    rclcpp::AnyExecutable next;
    {
      const std::lock_guard one_thread_waits(detail::Registry::of(*this).stock_loop->wait_mutex);
      if (!goes_on() || !get_next_executable(next)) continue;
    }
    execute_any_executable(next);
    // The group is free again, and must not be set free a second time by the destructor.
    if (spinning) next.callback_group.reset();
    interrupt_guard_condition_->trigger();
  }
}

EventsExecutor::EventsExecutor(EventsQueue::UniquePtr events_queue,
                               bool execute_timers_separate_thread,
                               const rclcpp::ExecutorOptions& options)
    : Executor(options, events_preset(execute_timers_separate_thread),
               unless_stock(std::move(events_queue))) {}

void detail::with_executor(const AnyNode& node, const std::function<void(Executor&)>& use) {
  if (node.base == nullptr) throw std::invalid_argument("cannot spin a null node");
  rclcpp::ExecutorOptions options;
  options.context = node.base->get_context();
  std::optional<SingleThreadedExecutor> executor;
  try {
    if (options.context->is_valid()) executor.emplace(options);
  } catch (const std::runtime_error&) {
    if (options.context->is_valid()) throw;
  }
  if (!executor) return;
  executor->add_node(node.base);
  use(*executor);
}

void spin(const AnyNode& node) {
  detail::with_executor(node, [](Executor& executor) { executor.spin(); });
}

void spin_for(const AnyNode& node, nanoseconds duration) {
  detail::with_executor(node, [&](Executor& executor) { executor.spin_for(duration); });
}

void spin_some(const AnyNode& node) {
  detail::with_executor(node, [](Executor& executor) { executor.spin_some(); });
}

void spin_all(const AnyNode& node, nanoseconds max_duration) {
  detail::with_executor(node, [&](Executor& executor) { executor.spin_all(max_duration); });
}

bool spin_until(const AnyNode& node, const std::function<bool()>& done, nanoseconds timeout) {
  bool is_done = false;
  detail::with_executor(node,
                        [&](Executor& executor) { is_done = executor.spin_until(done, timeout); });
  return is_done;
}

}  // namespace tactus_rclcpp
