#include "tactus_rclcpp/registry.hpp"

#include <fmt/format.h>

#include "tactus_rclcpp/release.hpp"

namespace tactus_rclcpp::detail {

template struct release::GroupList<&rclcpp::node_interfaces::NodeBase::callback_groups_>;

namespace {

namespace os = tactus::detail::os;
using Group = rclcpp::CallbackGroup;

constexpr const char* keep_the_group =
    "rclcpp holds groups weakly, so keep the pointer that create_callback_group returns";

SourceTraits registry_traits() {
  SourceTraits traits = tactus::detail::housekeeping("rclcpp entities");
  traits.watched = true;
  return traits;
}

/// Null after shutdown.
rclcpp::GuardCondition::SharedPtr guard_of(Group& group, const Home& home) {
  try {
    return group.get_notify_guard_condition();
  } catch (const rclcpp::exceptions::RCLError&) {
    if (rcl_context_is_valid(home.context.get())) throw;
    return nullptr;
  }
}

void stop_following(const std::weak_ptr<rclcpp::GuardCondition>& guard) {
  if (const auto alive = guard.lock()) alive->set_on_trigger_callback(nullptr);
}

// Nothing is left of such a group by which to tell whether it had callbacks.
void warn_of_dropped_groups(NodeBase& node) {
  const auto* stock = dynamic_cast<const rclcpp::node_interfaces::NodeBase*>(&node);
  if (stock == nullptr) return;
  std::size_t made = 0;
  std::vector<Group::SharedPtr> living;
  node.for_each_callback_group([&](const Group::SharedPtr& group) {
    made = release::groups_ever_made(*stock);
    living.push_back(group);
  });
  if (made == living.size()) return;
  static os::Mutex mutex;
  static auto* const warned = new std::set<std::string>;
  const os::Guard guard(mutex);
  if (!warned->insert(node.get_fully_qualified_name()).second) return;
  os::warn(fmt::format(
      "node {} made a callback group that nobody keeps; any callbacks in it will never run: {}",
      node.get_fully_qualified_name(), keep_the_group));
}

}  // namespace

Registry::Registry(tactus::detail::ExecutorState& executor, RclContext context,
                   std::shared_ptr<UserQueue> queue)
    : Source(registry_traits()),
      executor_(executor),
      context_(std::move(context)),
      queue_(std::move(queue)) {}

void Registry::open() {
  std::vector<SourcePtr> own{shared_from_this()};
  if (queue_ != nullptr) own.push_back(queue_);
  executor_.scheduler.roster.attach({weak_from_this(), false}, own);
}

void Registry::close() {
  Aftermath aftermath;
  {
    const os::Guard guard(mutex_);
    while (!nodes_.empty()) release_node(NodeBase::WeakPtr(nodes_.begin()->first), aftermath);
    while (!groups_.empty()) release_group(Group::WeakPtr(groups_.begin()->first), aftermath);
  }
  const std::vector<SourcePtr> own{shared_from_this(), queue_};
  aftermath.departure.merge(executor_.scheduler.roster.detach(own));
  await(aftermath);
}

void Registry::add_node(const NodeBase::SharedPtr& node) {
  if (node == nullptr) throw std::invalid_argument("add_node: the node is null");
  if (node->get_associated_with_executor_atomic().exchange(true)) {
    throw std::runtime_error(fmt::format("Node '{}' has already been added to an executor.",
                                         node->get_fully_qualified_name()));
  }
  warn_of_dropped_groups(*node);
  Aftermath aftermath;
  const os::Guard guard(mutex_);
  NodeEntry& entry = nodes_[node];
  try {
    const auto node_guard = node->get_shared_notify_guard_condition();
    entry.guard = node_guard;
    follow<NodeBase>(*node_guard, &Changes::nodes, node);
    claim_groups(node, entry, aftermath.pins);
  } catch (...) {
    release_node(node, aftermath);
    throw;
  }
}

void Registry::remove_node(const NodeBase::SharedPtr& node) {
  if (node == nullptr) throw std::invalid_argument("remove_node: the node is null");
  Aftermath aftermath;
  {
    const os::Guard guard(mutex_);
    if (!nodes_.contains(node)) {
      throw std::runtime_error(fmt::format(
          "Node '{}' needs to be associated with {} executor.", node->get_fully_qualified_name(),
          node->get_associated_with_executor_atomic() ? "this" : "an"));
    }
    release_node(node, aftermath);
    for (auto next = groups_.begin(); next != groups_.end();) {
      const auto& [group, entry] = *next++;
      const bool is_its = !entry.node.owner_before(node) && !node.owner_before(entry.node);
      if (is_its && entry.reason == Reason::task) release_group(Group::WeakPtr(group), aftermath);
    }
  }
  aftermath.departure.merge(Departure::of_dropped_groups(node->get_fully_qualified_name()));
  await(aftermath);
}

void Registry::add_group(const Group::SharedPtr& group, const NodeBase::SharedPtr& node,
                         Reason reason) {
  if (group == nullptr) throw std::invalid_argument("add_callback_group: the group is null");
  Aftermath aftermath;
  const os::Guard guard(mutex_);
  if (reason == Reason::task ? groups_.contains(group) : take_over(group, reason)) return;
  if (group->get_associated_with_executor_atomic().exchange(true)) {
    throw std::runtime_error("Callback group has already been added to an executor.");
  }
  try {
    drop_removed_waitables(aftermath.pins);
    enter(group, node, reason, aftermath.pins);
  } catch (...) {
    release_group(group, aftermath);
    throw;
  }
}

void Registry::remove_group(const Group::SharedPtr& group, Reason reason) {
  if (group == nullptr) throw std::invalid_argument("remove_callback_group: the group is null");
  Aftermath aftermath;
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
      const os::Guard its_guard(tactus::detail::wiring());
      if (executor_.tasks.contains(entry->second.sources.id)) return;
    }
    node = entry->second.node.lock();
    release_group(group, aftermath);
  }
  await(aftermath);
  // Its node's executor may now have it.
  if (node != nullptr && group->automatically_add_to_executor_with_node()) {
    node->trigger_notify_guard_condition();
  }
}

std::vector<Group::WeakPtr> Registry::groups(bool with_node) {
  run();
  std::vector<Group::WeakPtr> found;
  const os::Guard guard(mutex_);
  for (const auto& [group, entry] : groups_) {
    if ((entry.reason == Reason::node) == with_node) found.push_back(group);
  }
  return found;
}

void Registry::await(Aftermath& aftermath) {
  if (executor_.scheduler.is_calling()) return;
  aftermath.departure.wait();
  const std::lock_guard no_run_is_under_way(running_);
}

// Earlier triggers are dropped: the caller is about to look anyway.
template <class T>
void Registry::follow(rclcpp::GuardCondition& guard, Changed<T> Changes::* list,
                      std::weak_ptr<T> what) {
  guard.set_on_trigger_callback([](std::size_t) {});
  guard.set_on_trigger_callback([changes = changes_, list, what](std::size_t) {
    const os::Guard its_guard(changes->mutex);
    Changed<T>& changed = *changes.*list;
    if (!changed.known.insert(what).second) return;
    changed.in_order.push_back(what);
    changes->port->release_if_idle();
  });
}

// rclcpp does not announce a removal, and the waitable may be about to turn up in another group.
void Registry::drop_removed_waitables(Pins& pins) {
  for (auto& [group, entry] : groups_) {
    if (!entry.sources.has_waitables()) continue;
    if (const auto alive = group.lock()) {
      pins.push_back(alive);
      entry.sources.drop_removed_waitables(*alive, pins);
    }
  }
}

void Registry::claim_groups(const NodeBase::SharedPtr& node, NodeEntry& entry, Pins& pins) {
  std::vector<Group::SharedPtr> all;
  node->for_each_callback_group([&](const Group::SharedPtr& group) { all.push_back(group); });
  pins.insert(pins.end(), all.begin(), all.end());
  for (const Group::SharedPtr& group : all) {
    if (!group->automatically_add_to_executor_with_node()) continue;
    if (take_over(group, Reason::node)) {
      entry.groups.insert(group);
    } else if (!group->get_associated_with_executor_atomic().exchange(true)) {
      entry.groups.insert(group);
      enter(group, node, Reason::node, pins);
    }
  }
}

// Returns whether the group was here for a task alone.
bool Registry::take_over(const Group::SharedPtr& group, Reason reason) {
  const auto entry = groups_.find(group);
  if (entry == groups_.end() || entry->second.reason != Reason::task) return false;
  entry->second.reason = reason;
  return true;
}

void Registry::enter(const Group::SharedPtr& group, const NodeBase::SharedPtr& node, Reason reason,
                     Pins& pins) {
  const Home home = node != nullptr ? Home{node->get_fully_qualified_name(),
                                           node->get_context()->get_rcl_context()}
                                    : Home{"/", context_};
  GroupEntry made{{executor_.scheduler.roster, queue_.get(), home, group}, node, reason};
  GroupEntry& entry = groups_.emplace(group, std::move(made)).first->second;
  const auto guard = guard_of(*group, home);
  if (guard == nullptr) return;
  entry.guard = guard;
  follow<Group>(*guard, &Changes::groups, group);
  entry.sources.update(*group, pins);
}

// Our callbacks are cleared before the flag, or we might clear those of the next executor.
void Registry::release_node(const NodeBase::WeakPtr& node, Aftermath& aftermath) {
  const auto entry = nodes_.extract(node);
  stop_following(entry.mapped().guard);
  for (const Group::WeakPtr& group : entry.mapped().groups) release_group(group, aftermath);
  if (const auto alive = node.lock()) {
    alive->get_associated_with_executor_atomic() = false;
    aftermath.pins.push_back(alive);
  }
}

void Registry::release_group(const Group::WeakPtr& group, Aftermath& aftermath) {
  const auto entry = groups_.extract(group);
  stop_following(entry.mapped().guard);
  aftermath.departure.merge(Departure::of_group(entry.mapped().sources.id));
  aftermath.departure.merge(entry.mapped().sources.detach_all(aftermath.pins));
  {
    const os::Guard guard(tactus::detail::wiring());
    executor_.remove_tasks(entry.mapped().sources.id, aftermath.departure, aftermath.tasks);
  }
  if (const auto alive = group.lock()) {
    alive->get_associated_with_executor_atomic() = false;
    aftermath.pins.push_back(alive);
  }
}

bool Registry::run() {
  const std::lock_guard running(running_);
  Aftermath aftermath;
  const os::Guard guard(mutex_);
  os::Lock lock(changes_->mutex);
  const auto groups = std::exchange(changes_->groups, {});
  const auto nodes = std::exchange(changes_->nodes, {});
  lock.unlock();
  drop_removed_waitables(aftermath.pins);
  for (const auto& group : groups.in_order) review_group(group, aftermath);
  for (const auto& node : nodes.in_order) review_node(node, aftermath);
  if (!orphans_.empty()) warn_of_orphans();
  return false;
}

void Registry::review_node(const NodeBase::WeakPtr& node, Aftermath& aftermath) {
  const auto entry = nodes_.find(node);
  if (entry == nodes_.end()) return;
  const auto alive = node.lock();
  if (alive == nullptr) return release_node(node, aftermath);
  aftermath.pins.push_back(alive);
  claim_groups(alive, entry->second, aftermath.pins);
}

void Registry::review_group(const Group::WeakPtr& group, Aftermath& aftermath) {
  const auto entry = groups_.find(group);
  if (entry == groups_.end()) return;
  if (const auto alive = group.lock()) {
    aftermath.pins.push_back(alive);
    return entry->second.sources.update(*alive, aftermath.pins);
  }
  // Its callbacks may be about to follow it, as members of the same object do.
  for (auto& [entity, name] : entry->second.sources.list()) {
    orphans_.push_back({entity, std::move(name), os::now() + std::chrono::seconds(1)});
  }
  const NodeBase::WeakPtr node = entry->second.node;
  release_group(group, aftermath);
  if (const auto owner = nodes_.find(node); owner != nodes_.end()) {
    owner->second.groups.erase(group);
    if (node.expired()) release_node(node, aftermath);
  }
}

void Registry::warn_of_orphans() {
  std::erase_if(orphans_, [](const Orphan& orphan) {
    if (orphan.entity.expired()) return true;
    if (os::now() < orphan.warn_at) return false;
    os::warn(fmt::format("[{}] will never run again, since its callback group is gone: {}",
                         orphan.name, keep_the_group));
    return true;
  });
  if (!orphans_.empty()) changes_->port->arm(orphans_.front().warn_at, 0);
}

}  // namespace tactus_rclcpp::detail
