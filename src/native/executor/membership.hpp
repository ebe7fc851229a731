#pragma once

#include <map>
#include <memory>
#include <tactus/node.hpp>

#include "native/executor/executor_state.hpp"

namespace tactus {

/// `membership_mutex()` guards it.
class CallbackGroup : public std::enable_shared_from_this<CallbackGroup> {
public:
  /// Why it is in its executor.
  enum class Reason { node, user, task };

  ~CallbackGroup();

  detail::GroupId id;
  Node* node = nullptr;
  std::string node_name;
  bool comes_with_node = true;
  Executor* executor = nullptr;
  Reason reason = Reason::node;
  std::map<std::uint64_t, std::shared_ptr<detail::Source>> sources;  ///< By creation.
};

namespace detail {

/// Puts native entities in groups, and groups and nodes in executors. Any thread may call, but
/// not under `membership_mutex()`.
class Membership {
public:
  using GroupPtr = std::shared_ptr<CallbackGroup>;

  /// `asked`, if it is the node's, or the default group.
  static GroupPtr group_for(const Node& node, const GroupPtr& asked);
  static GroupPtr make_group(Node& node, bool exclusive, bool comes_with_node);

  /// Null without ROS.
  static NodeLink* link_of(const Node& node) { return node.link_.get(); }

  static void join_group(const Entity& entity);
  /// Waits as an entity's destructor does. Returns false if it was in none.
  static bool leave_group(const Entity& entity);
  static const std::shared_ptr<Source>& source_of(const Entity& entity) { return entity.source_; }
  static bool has_callback(const Entity& entity) { return entity.has_callback_; }

  static void add(Executor& executor, Node& node);
  static void add(Executor& executor, CallbackGroup& group, CallbackGroup::Reason reason);
  static void remove(Executor& executor, Node& node);
  /// With `Reason::task`, only if that is why the executor has it.
  static void remove(Executor& executor, CallbackGroup& group, CallbackGroup::Reason reason);

  // For destructors.
  static void forget(Node& node);
  static void forget(CallbackGroup& group);
  static void forget(Executor& executor);
};

}  // namespace detail
}  // namespace tactus
