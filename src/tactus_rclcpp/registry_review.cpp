// Reviewing the nodes and groups that have changed.

#include "tactus_rclcpp/rclcpp_compat.hpp"
#include "tactus_rclcpp/registry.hpp"

namespace tactus_rclcpp::detail {
namespace {

using Group = rclcpp::CallbackGroup;

// Every review does this, since the stock executor that had the guard before can clear it late.
void listen(Listener& listener, const rclcpp::GuardCondition::SharedPtr& guard) {
  const auto function = [&it = *guard]() -> auto& { return compat::Guard::function(it); };
  listener.install({guard, &compat::Guard::mutex(*guard), function});
}

/// The group's guard condition, or null after shutdown.
rclcpp::GuardCondition::SharedPtr guard_of(Group& group, const RclContext& context) {
  try {
    return group.get_notify_guard_condition();
  } catch (const rclcpp::exceptions::RCLError&) {
    if (rcl_context_is_valid(context.get())) throw;
    return nullptr;
  }
}

}  // namespace

bool Registry::run() {
  const std::lock_guard review_guard(review_mutex_);
  FirstError errors;
  errors.attempt([&] { review(changes_); });
  errors.attempt([&] { poller_->run(); });
  errors.rethrow();
  return false;
}

void Registry::poll() {
  FirstError errors;
  errors.attempt(executor_.attach_all);
  errors.attempt([&] { review(to_retry_); });
  if (executor_.scheduler.job_table.retry_groups_busy_elsewhere()) {
    poller_->request(*this, std::chrono::milliseconds(1));
  }
  errors.rethrow();
}

// A node or group that throws is reviewed again later, and keeps no other from its review. The
// first exception is rethrown, to `on_exception` or the spin call, as is that of each failed retry.
void Registry::review(Changes& pending) {
  const std::lock_guard review_guard(review_mutex_);
  DeferredCleanup cleanup;
  const os::Guard guard(mutex_);
  cleanup.keep_alive.swap(kept_for_watchdog_);
  os::Lock lock(changes_mutex_);
  const Changes changes = std::exchange(pending, {});
  lock.unlock();

  FirstError errors;
  const auto try_group = [&](const WeakGroup& group) {
    if (!errors.attempt([&] { review_group(group, cleanup); })) {
      review_later(&Changes::groups, group);
    }
  };
  std::ranges::for_each(changes.groups.in_order, try_group);
  for (const auto& node : changes.nodes.in_order) {
    std::vector<GroupPtr> claimed;
    if (!errors.attempt([&] { claimed = review_node(node, cleanup); })) {
      review_later(&Changes::nodes, node);
    }
    std::ranges::for_each(claimed, try_group);
  }
  errors.rethrow();
}

// A stock executor that spins lets go of a removed node's groups a moment later, and triggers
// nothing. So retries are frequent just after `add_node`, and then come with the poller's runs.
template <class T>
void Registry::review_later(Changed<T> Changes::* list, const std::weak_ptr<T>& what) {
  const os::Guard guard(changes_mutex_);
  (to_retry_.*list).add(what);
  poller_->request(*this, os::now() < retry_often_until_ ? Poller::retry_interval : forever);
}

std::vector<GroupPtr> Registry::review_node(const NodeBase::WeakPtr& node,
                                            DeferredCleanup& cleanup) {
  const auto entry = nodes_.find(node);
  if (entry == nodes_.end()) return {};
  if (const auto alive = node.lock()) {
    cleanup.keep_alive.push_back(alive);
    return claim_groups(alive, entry->second, cleanup.keep_alive);
  }
  detach_node(node, cleanup);
  return {};
}

std::vector<GroupPtr> Registry::claim_groups(const NodeBase::SharedPtr& node, NodeEntry& entry,
                                             KeepAlive& keep_alive) {
  listen(*entry.listener, node->get_shared_notify_guard_condition());
  std::vector<GroupPtr> all;
  node->for_each_callback_group([&](const GroupPtr& group) { all.push_back(group); });
  keep_alive.insert(keep_alive.end(), all.begin(), all.end());
  std::vector<GroupPtr> claimed;
  for (const GroupPtr& group : all) {
    if (!group->automatically_add_to_executor_with_node()) continue;
    if (executor_.group_table.adopt_task_group(id_of(group), GroupReason::node)) {
      entry.groups.insert(group);
    } else if (claim_group(group, node, GroupReason::node)) {
      entry.groups.insert(claimed.emplace_back(group));
    } else if (!groups_.contains(group)) {
      review_later<NodeBase>(&Changes::nodes, node);
    }
  }
  return claimed;
}

void Registry::review_group(const WeakGroup& group, DeferredCleanup& cleanup) {
  const auto entry = groups_.find(group);
  if (entry == groups_.end()) return;
  if (const auto alive = group.lock()) {
    cleanup.keep_alive.push_back(alive);
    return update(alive, cleanup.keep_alive);
  }
  // The group has been destroyed.
  for (auto& [entity, name] : entry->second.sources.list()) dropped_->note(entity, std::move(name));
  const NodeBase::WeakPtr node = entry->second.node;
  detach_group(group, cleanup);
  if (const auto owner = nodes_.find(node); owner != nodes_.end()) {
    owner->second.groups.erase(group);
    if (node.expired()) detach_node(node, cleanup);
  }
}

void Registry::update(const GroupPtr& group, KeepAlive& keep_alive, bool allows_standby) {
  GroupEntry& entry = groups_.at(group);
  const auto guard = guard_of(*group, entry.sources.node_info().context);
  if (guard == nullptr) return;
  listen(*entry.listener, guard);
  if (!allows_standby) return entry.sources.update(*group, keep_alive);
  may_have_standby_ = true;
  const Standby::Owner owner{*entry.listener, *poller_, *this};
  entry.sources.update(*group, keep_alive, &owner);
}

bool Registry::allows_standby() const {
  const Scheduler& scheduler = executor_.scheduler;
  return !scheduler.is_spinning() && scheduler.job_table.allows_late_attaching();
}

void Registry::end_standby() {
  if (!may_have_standby_) return;
  const os::Guard guard(mutex_);
  may_have_standby_ = false;
  for (auto& [group, entry] : groups_) {
    if (entry.sources.end_standby()) entry.listener->announce(0);
  }
}

// Runs on the watchdog's thread, while a callback keeps the registry's job from running. The
// changes stay listed, for the full review that a worker will make. New groups are left to that,
// since the callback may be about to give one to another executor.
void Registry::find_services_and_clients() {
  if (keeps_rclcpp_semantics) return;  // What this holds, the callback could not destroy.
  const os::Guard guard(mutex_);
  os::Lock lock(changes_mutex_);
  const WeakSet<Group> changed = changes_.groups.known;
  lock.unlock();
  FirstError ignored;
  ignored.attempt([&] {
    for (auto& [weak, entry] : groups_) {
      const auto group = changed.contains(weak) ? weak.lock() : nullptr;
      if (group == nullptr) continue;
      kept_for_watchdog_.push_back(group);
      entry.sources.add_services_and_clients(*group, kept_for_watchdog_);
    }
  });
}

}  // namespace tactus_rclcpp::detail
