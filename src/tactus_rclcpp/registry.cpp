// Nodes and groups joining and leaving.

#include "tactus_rclcpp/registry.hpp"

#include <fmt/format.h>

namespace tactus_rclcpp::detail {
namespace {

namespace os = tactus::detail::os;
using Group = rclcpp::CallbackGroup;

SourceTraits registry_traits() {
  SourceTraits traits = tactus::detail::describe_internal("rclcpp entities");
  traits.serial = traits.polled = traits.watched = traits.coarse_timer = true;
  return traits;
}

// A stock executor leaves out a group that was busy when it last looked, until it hears of a
// change.
void announce_change(const Group::WeakPtr& group) noexcept {
  FirstError ignored;
  ignored.attempt([&] {
    if (const auto alive = group.lock()) alive->trigger_notify_guard_condition();
  });
}

}  // namespace

Registry::Registry(Executor& executor, RclContext context, std::shared_ptr<UserQueue> queue)
    : Source(registry_traits()),
      stock_loop(executor, *this),
      executor_(tactus::detail::ExecutorState::of(executor)),
      context_(std::move(context)),
      queue_(std::move(queue)) {}

void Registry::open() {
  auto& scheduler = executor_.scheduler;
  scheduler.before_spin = [this](bool may_sleep) {
    stock_loop.leave();
    poller_->before_spin(may_sleep);
  };
  scheduler.after_spin = [this] { poller_->after_spin(); };
  scheduler.dispatcher->on_group_busy_elsewhere = [this] {
    poller_->request(*this, std::chrono::milliseconds(1));
  };
  std::vector<SourcePtr> own{std::static_pointer_cast<Registry>(shared_from_this())};
  if (queue_ != nullptr) own.push_back(queue_);
  scheduler.job_table.attach({weak_from_this(), false}, own);
}

void Registry::connect(const SinkPtr& sink) {
  sink_ = sink;
  poller_->connect(sink);
}

void Registry::close() {
  DeferredCleanup cleanup;
  {
    const os::Guard guard(mutex_);
    while (!nodes_.empty()) release_node(NodeBase::WeakPtr(nodes_.begin()->first), cleanup);
    while (!groups_.empty()) release_group(Group::WeakPtr(groups_.begin()->first), cleanup);
  }
  const std::vector<SourcePtr> own{std::static_pointer_cast<Registry>(shared_from_this()), queue_};
  cleanup.removals.merge(executor_.scheduler.job_table.detach(own));
  await(cleanup, true);
}

void Registry::add_node(const NodeBase::SharedPtr& node) {
  if (node == nullptr) throw std::invalid_argument("add_node: the node is null");
  DeferredCleanup cleanup;
  const os::Guard guard(mutex_);
  // A stock executor that had the node before us can clear its flag late.
  if (node->get_associated_with_executor_atomic().exchange(true) || nodes_.contains(node)) {
    throw std::runtime_error(fmt::format("Node '{}' has already been added to an executor.",
                                         node->get_fully_qualified_name()));
  }
  NodeEntry& entry = nodes_[node];
  try {
    DroppedGroups::check(*node);
    follow<NodeBase>(*entry.listener, &Changes::nodes, node);
    {
      const os::Guard its_guard(changes_mutex_);
      retry_often_until_ = os::now() + std::chrono::milliseconds(200);
    }
    for (const auto& group : claim_groups(node, entry, cleanup.keep_alive)) {
      update(group, cleanup.keep_alive);
    }
  } catch (...) {
    release_node(node, cleanup);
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
    release_node(node, cleanup);
    for (auto next = groups_.begin(); next != groups_.end();) {
      const auto& [group, entry] = *next++;
      const bool is_its = !entry.node.owner_before(node) && !node.owner_before(entry.node);
      if (is_its && entry.reason == Reason::task) release_group(Group::WeakPtr(group), cleanup);
    }
  }
  cleanup.removals.merge(PendingRemovals::of_dropped_groups(node->get_fully_qualified_name()));
  await(cleanup, even_in_shutdown);
}

void Registry::add_group(const Group::SharedPtr& group, const NodeBase::SharedPtr& node,
                         Reason reason) {
  if (group == nullptr) throw std::invalid_argument("add_callback_group: the group is null");
  DeferredCleanup cleanup;
  const os::Guard guard(mutex_);
  if (reason == Reason::task ? groups_.contains(group) : adopt_task_group(group, reason)) return;
  if (!enter(group, node, reason)) {
    throw std::runtime_error(
        fmt::format("Callback group has already been added to {} executor.",
                    group->get_associated_with_executor_atomic() ? "an" : "this"));
  }
  try {
    update(group, cleanup.keep_alive);
  } catch (...) {
    release_group(group, cleanup);
    throw;
  }
}

void Registry::remove_group(const Group::SharedPtr& group, Reason reason) {
  if (group == nullptr) throw std::invalid_argument("remove_callback_group: the group is null");
  DeferredCleanup cleanup;
  NodeBase::SharedPtr node;
  {
    const os::Guard guard(mutex_);
    const auto entry = groups_.find(group);
    if (entry == groups_.end() || entry->second.reason != reason) {
      if (reason == Reason::task) return;
      throw std::runtime_error(
          fmt::format("Callback group needs to be associated with {} executor.",
                      group->get_associated_with_executor_atomic() ? "this" : "an"));
    }
    if (reason == Reason::task) {
      const os::Guard its_guard(tactus::detail::membership_mutex());
      if (executor_.tasks.contains(entry->second.sources.id)) return;
    }
    node = entry->second.node.lock();
    release_group(group, cleanup);
  }
  await(cleanup);
  // Its node's executor may now have it.
  if (node != nullptr && group->automatically_add_to_executor_with_node()) {
    FirstError ignored;  // That executor polls for the group as well.
    ignored.attempt([&] { node->trigger_notify_guard_condition(); });
  }
}

std::vector<Group::WeakPtr> Registry::groups(bool with_node) {
  review(changes_);
  review(unfinished_);
  std::vector<Group::WeakPtr> found;
  const os::Guard guard(mutex_);
  for (const auto& [group, entry] : groups_) {
    if ((entry.reason == Reason::node) == with_node) found.push_back(group);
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
    auto alive = entry.reason == Reason::user ? group.lock() : nullptr;
    if (alive != nullptr) members.groups.emplace_back(std::move(alive), entry.node.lock());
  }
  return members;
}

NodeInfo Registry::node_info_of(const NodeBase::SharedPtr& node) const {
  if (node == nullptr) return {"/", context_, poller_, clocks_};
  return {node->get_fully_qualified_name(), node->get_context()->get_rcl_context(), poller_,
          clocks_};
}

void Registry::await(DeferredCleanup& cleanup, bool even_in_shutdown) {
  if (executor_.scheduler.is_calling()) return;
  even_in_shutdown ? cleanup.removals.wait() : executor_.await(cleanup.removals);
  if (even_in_shutdown || !executor_.scheduler.is_shutting_down()) {
    const std::lock_guard no_review_is_under_way(running_);
  }
}

template <class T>
void Registry::follow(Listener& listener, Changed<T> Changes::* list, std::weak_ptr<T> what) {
  const auto note = [this, list, what](auto /*count or cause*/) {
    const os::Guard guard(changes_mutex_);
    if ((changes_.*list).add(what)) sink_->release_if_idle();
  };
  listener.set_handlers({note, note});
  // An executor that has only native nodes needs no polling, and so never wakes.
  for (Pollable* each : std::initializer_list<Pollable*>{this, clocks_.get(), dropped_.get()}) {
    poller_->add(*each);
  }
}

// Returns whether the group was here for a task alone.
bool Registry::adopt_task_group(const Group::SharedPtr& group, Reason reason) {
  const auto entry = groups_.find(group);
  if (entry == groups_.end() || entry->second.reason != Reason::task) return false;
  entry->second.reason = reason;
  return true;
}

// Returns false if an executor has the group. Its entities follow with `update`.
bool Registry::enter(const Group::SharedPtr& group, const NodeBase::SharedPtr& node,
                     Reason reason) {
  if (groups_.contains(group)) return false;
  NodeInfo node_info = node_info_of(node);
  node_info.group = group;
  GroupEntry made{
      {executor_.scheduler.job_table, queue_.get(), std::move(node_info), group}, node, reason};
  follow<Group>(*made.listener, &Changes::groups, group);
  const auto entry = groups_.emplace(group, std::move(made)).first;
  if (!group->get_associated_with_executor_atomic().exchange(true)) return true;
  groups_.erase(entry);
  return false;
}

void Registry::release_node(const NodeBase::WeakPtr& node, DeferredCleanup& cleanup) {
  const auto entry = nodes_.extract(node);
  entry.mapped().listener->retire();
  for (const Group::WeakPtr& group : entry.mapped().groups) release_group(group, cleanup);
  if (const auto alive = node.lock()) {
    alive->get_associated_with_executor_atomic() = false;
    cleanup.keep_alive.push_back(alive);
  }
}

void Registry::release_group(const Group::WeakPtr& group, DeferredCleanup& cleanup) {
  const auto entry = groups_.extract(group);
  GroupSources& sources = entry.mapped().sources;
  entry.mapped().listener->retire();
  PendingRemovals removals = PendingRemovals::of_group(sources.id);
  removals.merge(sources.detach_all(cleanup.keep_alive));
  {
    const os::Guard guard(tactus::detail::membership_mutex());
    executor_.remove_tasks(sources.id, removals, cleanup.tasks);
  }
  if (sources.id.exclusive) removals.after_each([group] { announce_change(group); });
  cleanup.removals.merge(std::move(removals));
  if (const auto alive = group.lock()) {
    alive->get_associated_with_executor_atomic() = false;
    cleanup.keep_alive.push_back(alive);
  }
  std::ranges::move(std::exchange(kept_for_watchdog_, {}), std::back_inserter(cleanup.keep_alive));
}

}  // namespace tactus_rclcpp::detail
