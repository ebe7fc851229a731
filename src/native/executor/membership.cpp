#include "native/executor/membership.hpp"

#include <fmt/format.h>

namespace tactus {
namespace detail {
namespace {

std::vector<std::shared_ptr<Source>> sources_of(const CallbackGroup& group) {
  std::vector<std::shared_ptr<Source>> sources;
  sources.reserve(group.sources.size());
  for (const auto& entry : group.sources) sources.push_back(entry.second);
  return sources;
}

void put_in(Executor& executor, CallbackGroup& group, GroupReason reason) {
  ExecutorState& state = ExecutorState::of(executor);
  state.scheduler.job_table.attach(group.id, sources_of(group));  // First, since it may throw.
  group.executor = &executor;
  state.native_groups.insert(&group);
  state.group_table.add(group.id, reason);
}

// Takes the group out of its executor, if it has one.
void take_out(CallbackGroup& group, DeferredCleanup& cleanup) {
  cleanup.removals.merge(PendingRemovals::of_group(group.id));
  if (group.executor == nullptr) return;
  ExecutorState& state = ExecutorState::of(*std::exchange(group.executor, nullptr));
  state.native_groups.erase(&group);
  cleanup.removals.merge(state.scheduler.job_table.detach(sources_of(group)));
  cleanup.removals.merge(state.group_table.remove(group.id, cleanup.keep_alive));
}

GroupTable& table_of(const Executor& executor) { return ExecutorState::of(executor).group_table; }

}  // namespace

os::Mutex& membership_mutex() {
  static auto* const mutex = new os::Mutex;  // Nodes may be destroyed after any static.
  return *mutex;
}

Membership::GroupPtr Membership::group_for(const Node& node, const GroupPtr& asked) {
  if (asked == nullptr) return node.default_group_;
  const os::Guard guard(membership_mutex());
  if (asked->node != &node) {
    throw std::invalid_argument(fmt::format("node '{}' cannot use a callback group of node '{}'",
                                            node.full_name_, asked->node_name));
  }
  return asked;
}

Membership::GroupPtr Membership::make_group(Node& node, bool exclusive, bool comes_with_node) {
  auto group = std::make_shared<CallbackGroup>();
  group->id = {group, exclusive};
  group->node_name = node.full_name_;
  group->comes_with_node = comes_with_node;
  const os::Guard guard(membership_mutex());
  node.groups_.push_back(group.get());
  group->node = &node;
  if (comes_with_node && node.executor_ != nullptr)
    put_in(*node.executor_, *group, GroupReason::node);
  return group;
}

void Membership::join_group(const Entity& entity) {
  CallbackGroup& group = *entity.group_;
  const os::Guard guard(membership_mutex());
  if (group.executor != nullptr) {
    ExecutorState::of(*group.executor).scheduler.job_table.attach(group.id, {&entity.source_, 1});
  }
  group.sources[entity.source_->traits.creation] = entity.source_;
}

bool Membership::leave_group(const Entity& entity) {
  CallbackGroup& group = *entity.group_;
  PendingRemovals removals;
  {
    const os::Guard guard(membership_mutex());
    if (group.sources.erase(entity.source_->traits.creation) == 0) return false;
    if (group.executor != nullptr) {
      removals =
          ExecutorState::of(*group.executor).scheduler.job_table.detach({&entity.source_, 1});
    }
    // Its group may have left an executor that still runs it.
    removals.merge(PendingRemovals::of_source(*entity.source_));
  }
  removals.wait();
  return true;
}

void Membership::add(Executor& executor, Node& node) {
  os::Lock lock(membership_mutex());
  if (node.executor_ != nullptr) {
    throw std::runtime_error(
        fmt::format("node '{}' has already been added to an executor", node.full_name_));
  }
  node.executor_ = &executor;
  ExecutorState::of(executor).native_nodes.insert(&node);
  try {
    for (CallbackGroup* group : node.groups_) {
      if (!group->comes_with_node) continue;
      if (table_of(executor).adopt_task_group(group->id, GroupReason::node)) continue;
      if (group->executor == nullptr) put_in(executor, *group, GroupReason::node);
    }
  } catch (...) {
    lock.unlock();
    remove(executor, node);
    throw;
  }
}

void Membership::add(Executor& executor, CallbackGroup& group, GroupReason reason) {
  const os::Guard guard(membership_mutex());
  if (group.node == nullptr) {
    throw std::runtime_error(fmt::format("node '{}' has been destroyed", group.node_name));
  }
  if (table_of(executor).adopt_task_group(group.id, reason)) return;
  if (group.executor != nullptr) {
    throw std::runtime_error(fmt::format(
        "this callback group of node '{}' has already been added to an executor", group.node_name));
  }
  put_in(executor, group, reason);
}

void Membership::remove(Executor& executor, Node& node) {
  DeferredCleanup cleanup;
  {
    const os::Guard guard(membership_mutex());
    if (node.executor_ != &executor) {
      throw std::runtime_error(fmt::format("node '{}' is not in this executor", node.full_name_));
    }
    node.executor_ = nullptr;
    ExecutorState::of(executor).native_nodes.erase(&node);
    for (CallbackGroup* group : node.groups_) {
      const auto reason = table_of(executor).reason_of(group->id);
      if (reason && reason != GroupReason::user) take_out(*group, cleanup);
    }
    cleanup.removals.merge(PendingRemovals::of_dropped_groups(node.full_name_));
  }
  ExecutorState::of(executor).await(cleanup.removals);
}

void Membership::remove(Executor& executor, CallbackGroup& group, GroupReason reason) {
  DeferredCleanup cleanup;
  {
    const os::Guard guard(membership_mutex());
    if (reason == GroupReason::task && !table_of(executor).is_unused_task_group(group.id)) return;
    if (group.executor != &executor) {
      throw std::runtime_error(
          fmt::format("this callback group of node '{}' is not in this executor", group.node_name));
    }
    take_out(group, cleanup);
    Executor* const with_node = group.comes_with_node ? group.node->executor_ : nullptr;
    if (with_node != nullptr && with_node != &executor)
      put_in(*with_node, group, GroupReason::node);
  }
  ExecutorState::of(executor).await(cleanup.removals);
}

void Membership::forget(Node& node) {
  DeferredCleanup cleanup;
  {
    const os::Guard guard(membership_mutex());
    if (node.executor_ != nullptr) ExecutorState::of(*node.executor_).native_nodes.erase(&node);
    for (CallbackGroup* group : node.groups_) {
      take_out(*group, cleanup);
      group->node = nullptr;
    }
    cleanup.removals.merge(PendingRemovals::of_dropped_groups(node.full_name_));
  }
  cleanup.removals.wait();
}

// The group's entities and tasks owned it, so it is empty and there is nothing to wait for.
void Membership::forget(CallbackGroup& group) {
  DeferredCleanup cleanup;
  const os::Guard guard(membership_mutex());
  take_out(group, cleanup);
  if (group.node != nullptr) std::erase(group.node->groups_, &group);
}

void Membership::forget(Executor& executor) {
  DeferredCleanup cleanup;
  const os::Guard guard(membership_mutex());
  ExecutorState& state = ExecutorState::of(executor);
  for (Node* node : state.native_nodes) node->executor_ = nullptr;
  while (!state.native_groups.empty()) take_out(**state.native_groups.begin(), cleanup);
}

}  // namespace detail

CallbackGroup::~CallbackGroup() { detail::Membership::forget(*this); }

Entity::Entity(std::shared_ptr<CallbackGroup> group, std::shared_ptr<detail::Source> source)
    : group_(std::move(group)), source_(std::move(source)) {
  detail::Membership::join_group(*this);
}

Entity::~Entity() { detail::Membership::leave_group(*this); }

}  // namespace tactus
