#pragma once

#include <map>
#include <memory>
#include <tactus/node.hpp>

#include "native/executor/executor_state.hpp"

namespace tactus {

/// A native callback group. `membership_mutex()` guards it.
class CallbackGroup : public std::enable_shared_from_this<CallbackGroup> {
public:
  ~CallbackGroup();

  detail::GroupId id;
  Node* node = nullptr;
  std::string node_name;
  bool comes_with_node = true;
  Executor* executor = nullptr;
  std::map<std::uint64_t, std::shared_ptr<detail::Source>> sources;  ///< By creation.
};

namespace detail {

/// Guards which native entity is in which group, and which native group and node in which executor.
/// It comes before the group table's lock. No run is awaited, and no entity destroyed, under it.
os::Mutex& membership_mutex();

/// Puts native entities in groups, and groups and nodes in executors. Any thread may call, but
/// not under `membership_mutex()`.
class Membership {
public:
  using GroupPtr = std::shared_ptr<CallbackGroup>;

  /// Returns `asked`, or the default group for null. Throws if `asked` is another node's.
  static GroupPtr group_for(const Node& node, const GroupPtr& asked);
  static GroupPtr make_group(Node& node, bool exclusive, bool comes_with_node);

  /// The node's link to ROS, or null.
  static NodeLink* link_of(const Node& node) { return node.link_.get(); }

  static void join_group(const Entity& entity);
  /// Waits for the entity's callback as its destructor does. Returns false if it was in no group.
  static bool leave_group(const Entity& entity);
  static const std::shared_ptr<Source>& source_of(const Entity& entity) { return entity.source_; }
  static bool has_callback(const Entity& entity) { return entity.has_callback_; }

  static void add(Executor& executor, Node& node);
  static void add(Executor& executor, CallbackGroup& group, GroupReason reason);
  static void remove(Executor& executor, Node& node);
  /// With `GroupReason::task`, it removes only a group that tasks brought and have all left.
  static void remove(Executor& executor, CallbackGroup& group, GroupReason reason);

  // For destructors. A node's waits even in a callback or a shutdown, since its data is about to
  // go.
  static void forget(Node& node);
  static void forget(CallbackGroup& group);
  static void forget(Executor& executor);
};

}  // namespace detail
}  // namespace tactus
