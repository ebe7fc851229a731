// Adding and removing nodes and groups.

#include "tactus_rclcpp/registry.hpp"

#include <fmt/format.h>

#include "tactus_rclcpp/rclcpp_compat.hpp"

namespace tactus_rclcpp::detail {
namespace {

using Group = rclcpp::CallbackGroup;

SourceTraits registry_traits() {
  SourceTraits traits = describe_internal("rclcpp entities");
  traits.serial = traits.polled = traits.watched = traits.coarse_timer = true;
  return traits;
}

// For a group that has left us. A stock executor skips a group that was busy when it last collected
// its entities, until the group's guard condition is triggered.
void announce_change(const WeakGroup& group) noexcept {
  FirstError ignored;
  ignored.attempt([&] {
    if (const auto alive = group.lock()) alive->trigger_notify_guard_condition();
  });
}

}  // namespace

Registry::Registry(ExecutorState& executor, rclcpp::Executor& base,
                   std::shared_ptr<UserQueue> queue)
    : Source(registry_traits()),
      executor_(executor),
      rclcpp_context_(compat::StockExecutor::context(base)),
      shutdown_guard_(compat::StockExecutor::shutdown(base)),
      queue_(std::move(queue)) {}

void Registry::open() {
  auto& scheduler = executor_.scheduler;
  rclcpp::Context& context = *rclcpp_context_;
  scheduler.has_shutdown_begun = [&context] { return compat::is_in_shutdown(context); };
  scheduler.alive_checks.emplace_back([&context] { return context.is_valid(); });
  // The executor's shutdown hook comes after the user's earlier ones, which may be waiting for
  // the spin call to end. So the workers also look at the context themselves.
  scheduler.context_id = &instance_id(*context_);
  scheduler.dispatcher->on_park = compat::trace_wait;
  scheduler.before_spin = [this](const Spin& spin) {
    if (stock_loop) stock_loop->leave();
    if (spin.mode == Spin::Mode::all_workers) end_standby();
    poller_->before_spin(spin.may_wait());
  };
  executor_.attach_all = [this] {
    if (!may_have_standby_) return;
    end_standby();
    review(changes_);
  };
  scheduler.after_spin = [this] { poller_->after_spin(); };
  scheduler.dispatcher->on_group_busy_elsewhere = [this] {
    poller_->request(*this, std::chrono::milliseconds(1));
  };
  std::vector<SourcePtr> own{std::static_pointer_cast<Registry>(shared_from_this())};
  if (queue_ != nullptr) own.push_back(queue_);
  scheduler.job_table.attach({weak_from_this(), false}, own);
  // Programs call `rclcpp::shutdown` in signal handlers, so this must take no lock.
  shutdown_guard_->set_on_trigger_callback(
      [&scheduler](std::size_t /*count*/) { scheduler.stop(); });
}

void Registry::connect(const SinkPtr& sink) {
  sink_ = sink;
  poller_->connect(sink);
}

void Registry::close() {
  shutdown_guard_->set_on_trigger_callback(nullptr);
  DeferredCleanup cleanup;
  {
    const os::Guard guard(mutex_);
    while (!nodes_.empty()) detach_node(NodeBase::WeakPtr(nodes_.begin()->first), cleanup);
    while (!groups_.empty()) detach_group(WeakGroup(groups_.begin()->first), cleanup);
  }
  const std::vector<SourcePtr> own{std::static_pointer_cast<Registry>(shared_from_this()), queue_};
  cleanup.removals.merge(executor_.scheduler.job_table.detach(own));
  wait_for_removal(cleanup, true);
}

void Registry::add_node(const NodeBase::SharedPtr& node) {
  if (node == nullptr) throw std::invalid_argument("add_node: the node is null");
  DeferredCleanup cleanup;
  const os::Guard guard(mutex_);
  // The flag alone is not enough: a stock executor that had the node before us can clear it late.
  if (node->get_associated_with_executor_atomic().exchange(true) || nodes_.contains(node)) {
    throw std::runtime_error(fmt::format("Node '{}' has already been added to an executor.",
                                         node->get_fully_qualified_name()));
  }
  NodeEntry& entry = nodes_[node];
  try {
    DroppedGroups::check(*node);
    listen_for_changes<NodeBase>(*entry.listener, &Changes::nodes, node);
    {
      const os::Guard its_guard(changes_mutex_);
      retry_often_until_ = os::now() + std::chrono::milliseconds(200);
    }
    for (const auto& group : claim_groups(node, entry, cleanup.keep_alive)) {
      update(group, cleanup.keep_alive, allows_standby());
    }
  } catch (...) {
    detach_node(node, cleanup);
    throw;
  }
}

void Registry::remove_node(const NodeBase::SharedPtr& node, bool even_in_shutdown) {
  if (node == nullptr) throw std::invalid_argument("remove_node: the node is null");
  DeferredCleanup cleanup;
  {
    const os::Guard guard(mutex_);
    if (!nodes_.contains(node)) {
      throw std::runtime_error(fmt::format(
          "Node '{}' needs to be associated with {} executor.", node->get_fully_qualified_name(),
          node->get_associated_with_executor_atomic() ? "this" : "an"));
    }
    detach_node(node, cleanup);
    for (auto next = groups_.begin(); next != groups_.end();) {
      const auto& [group, entry] = *next++;
      const bool is_its = !entry.node.owner_before(node) && !node.owner_before(entry.node);
      if (is_its && executor_.group_table.reason_of(entry.sources.id) == GroupReason::task)
        detach_group(WeakGroup(group), cleanup);
    }
  }
  cleanup.removals.merge(PendingRemovals::of_dropped_groups(node->get_fully_qualified_name()));
  wait_for_removal(cleanup, even_in_shutdown);
}

void Registry::add_group(const GroupPtr& group, const NodeBase::SharedPtr& node,
                         GroupReason reason) {
  if (group == nullptr) throw std::invalid_argument("add_callback_group: the group is null");
  DeferredCleanup cleanup;
  const os::Guard guard(mutex_);
  if (executor_.group_table.adopt_task_group(id_of(group), reason)) return;
  if (!claim_group(group, node, reason)) {
    throw std::runtime_error(
        fmt::format("Callback group has already been added to {} executor.",
                    group->get_associated_with_executor_atomic() ? "an" : "this"));
  }
  try {
    update(group, cleanup.keep_alive, allows_standby());
  } catch (...) {
    detach_group(group, cleanup);
    throw;
  }
}

void Registry::remove_group(const GroupPtr& group, GroupReason reason) {
  if (group == nullptr) throw std::invalid_argument("remove_callback_group: the group is null");
  DeferredCleanup cleanup;
  NodeBase::SharedPtr node;
  {
    const os::Guard guard(mutex_);
    const auto& table = executor_.group_table;
    if (reason == GroupReason::task && !table.is_unused_task_group(id_of(group))) return;
    if (table.reason_of(id_of(group)) != reason) {
      throw std::runtime_error(
          fmt::format("Callback group needs to be associated with {} executor.",
                      group->get_associated_with_executor_atomic() ? "this" : "an"));
    }
    node = groups_.at(group).node.lock();
    detach_group(group, cleanup);
  }
  wait_for_removal(cleanup);
  // The executor that has the group's node may now take the group.
  if (node != nullptr && group->automatically_add_to_executor_with_node()) {
    FirstError ignored;  // One of ours polls for the group in any case.
    ignored.attempt([&] { node->trigger_notify_guard_condition(); });
  }
}

std::vector<WeakGroup> Registry::groups(bool with_node) {
  review(changes_);
  review(to_retry_);
  std::vector<WeakGroup> found;
  const os::Guard guard(mutex_);
  for (const auto& [group, entry] : groups_) {
    const auto reason = executor_.group_table.reason_of(entry.sources.id);
    if ((reason == GroupReason::node) == with_node) found.push_back(group);
  }
  return found;
}

Registry::Members Registry::members() {
  Members members;
  const os::Guard guard(mutex_);
  for (const auto& [node, entry] : nodes_) {
    if (auto alive = node.lock()) members.nodes.push_back(std::move(alive));
  }
  for (const auto& [group, entry] : groups_) {
    const auto reason = executor_.group_table.reason_of(entry.sources.id);
    auto alive = reason == GroupReason::user ? group.lock() : nullptr;
    if (alive != nullptr) members.groups.emplace_back(std::move(alive), entry.node.lock());
  }
  return members;
}

Registry::Members Registry::remove_all() {
  Members all = members();
  for (const auto& node : all.nodes) remove_node(node);
  for (const auto& [group, node] : all.groups) remove_group(group, GroupReason::user);
  return all;
}

NodeInfo Registry::node_info_of(const NodeBase::SharedPtr& node) const {
  if (node == nullptr) return {"/", context_, poller_, clocks_};
  return {node->get_fully_qualified_name(), node->get_context()->get_rcl_context(), poller_,
          clocks_};
}

// Waits for the removed jobs, and then for a review that may still hold one of their entities.
void Registry::wait_for_removal(DeferredCleanup& cleanup, bool even_in_shutdown) {
  if (keeps_rclcpp_semantics && !even_in_shutdown) return;
  executor_.await(cleanup.removals, even_in_shutdown);
  if (executor_.scheduler.is_calling()) return;
  if (even_in_shutdown || !executor_.scheduler.is_shutting_down()) {
    const std::lock_guard wait_for_review(review_mutex_);
  }
}

// Has `listener` put `what` on a list of `changes_`, and ask for a review.
template <class T>
void Registry::listen_for_changes(Listener& listener, Changed<T> Changes::* list,
                                  std::weak_ptr<T> what) {
  const auto note = [this, list, what](std::size_t triggers) {
    const os::Guard guard(changes_mutex_);
    if ((changes_.*list).add(what)) sink_->release_if_idle();
    if (triggers != 0 && on_trigger) on_trigger();
  };
  listener.set_handlers({note, note});
  // The first rclcpp node or group starts the polling, so an executor without any never wakes.
  for (Pollable* each : std::initializer_list<Pollable*>{this, clocks_.get(), dropped_.get()}) {
    poller_->add(*each);
  }
}

// Returns false if any executor has the group. The group's entities follow with `update`.
bool Registry::claim_group(const GroupPtr& group, const NodeBase::SharedPtr& node,
                           GroupReason reason) {
  if (groups_.contains(group)) return false;
  NodeInfo node_info = node_info_of(node);
  node_info.group = group;
  node_info.uses_ready_callbacks = !keeps_rclcpp_semantics;
  GroupEntry made{{executor_.scheduler.job_table, queue_.get(), std::move(node_info), group}, node};
  listen_for_changes<Group>(*made.listener, &Changes::groups, group);
  const auto entry = groups_.emplace(group, std::move(made)).first;
  if (group->get_associated_with_executor_atomic().exchange(true)) {
    groups_.erase(entry);
    return false;
  }
  executor_.group_table.add(entry->second.sources.id, reason);
  return true;
}

void Registry::detach_node(const NodeBase::WeakPtr& node, DeferredCleanup& cleanup) {
  const auto entry = nodes_.extract(node);
  entry.mapped().listener->retire();
  for (const WeakGroup& group : entry.mapped().groups) detach_group(group, cleanup);
  if (const auto alive = node.lock()) {
    alive->get_associated_with_executor_atomic() = false;
    cleanup.keep_alive.push_back(alive);
  }
}

void Registry::detach_group(const WeakGroup& group, DeferredCleanup& cleanup) {
  const auto entry = groups_.extract(group);
  GroupSources& sources = entry.mapped().sources;
  entry.mapped().listener->retire();
  PendingRemovals removals = PendingRemovals::of_group(sources.id);
  removals.merge(sources.detach_all(cleanup.keep_alive));
  removals.merge(executor_.group_table.remove(sources.id, cleanup.keep_alive));
  if (sources.id.exclusive) removals.after_each([group] { announce_change(group); });
  cleanup.removals.merge(std::move(removals));
  if (const auto alive = group.lock()) {
    alive->get_associated_with_executor_atomic() = false;
    cleanup.keep_alive.push_back(alive);
  }
  std::ranges::move(std::exchange(kept_for_watchdog_, {}), std::back_inserter(cleanup.keep_alive));
}

}  // namespace tactus_rclcpp::detail
