#pragma once

#include <mutex>
#include <rclcpp/node_interfaces/node_base_interface.hpp>
#include <set>
#include <tactus_rclcpp/executors.hpp>

#include "node/executor_state.hpp"
#include "tactus_rclcpp/group_sources.hpp"
#include "tactus_rclcpp/user_queue.hpp"

namespace tactus_rclcpp::detail {

/// The rclcpp nodes and groups of one executor, all held weakly. It is itself the job that looks
/// again at those whose guard conditions have reported a change.
///
/// Thread safety: any thread may call. Its lock comes before rclcpp's and before `wiring()`.
class Registry final : public Source, public std::enable_shared_from_this<Registry> {
public:
  /// Why a group is here. One that a task has brought can later be added in either other way.
  enum class Reason { node, user, task };

  static Registry& of(const Executor& executor) { return *executor.registry_; }

  /// `queue` may be null. `context` is for groups that come without their node.
  Registry(tactus::detail::ExecutorState& executor, RclContext context,
           std::shared_ptr<UserQueue> queue);
  void open();
  /// Lets go of everything, and waits for the callbacks.
  void close();

  void add_node(const NodeBase::SharedPtr& node);
  void remove_node(const NodeBase::SharedPtr& node);
  void add_group(const rclcpp::CallbackGroup::SharedPtr& group, const NodeBase::SharedPtr& node,
                 Reason reason);
  /// With `Reason::task`, only if that is why it is here.
  void remove_group(const rclcpp::CallbackGroup::SharedPtr& group, Reason reason);
  /// Those that came with their node, or the others.
  std::vector<rclcpp::CallbackGroup::WeakPtr> groups(bool with_node);

  void connect(const PortPtr& port) override { changes_->port = port; }
  void disconnect() override {}
  bool run() override;

private:
  template <class T>
  using WeakSet = std::set<std::weak_ptr<T>, std::owner_less<>>;
  template <class T, class Value>
  using WeakMap = std::map<std::weak_ptr<T>, Value, std::owner_less<>>;

  /// Each once, and in the order of their changes, which becomes that of their new callbacks.
  template <class T>
  struct Changed {
    WeakSet<T> known;
    std::vector<std::weak_ptr<T>> in_order;
  };
  /// All that a guard condition's callback touches: it runs under rclcpp's locks.
  struct Changes {
    tactus::detail::os::Mutex mutex;
    Changed<NodeBase> nodes;
    Changed<rclcpp::CallbackGroup> groups;
    PortPtr port;
  };
  struct NodeEntry {
    std::weak_ptr<rclcpp::GuardCondition> guard;
    WeakSet<rclcpp::CallbackGroup> groups;  ///< Those that it has brought.
  };
  struct GroupEntry {
    GroupSources sources;
    std::weak_ptr<NodeBase> node;
    Reason reason;
    std::weak_ptr<rclcpp::GuardCondition> guard{};
  };
  /// What a change leaves to be done once the lock is released.
  struct Aftermath {
    Pins pins;
    tactus::detail::ExecutorState::Remains tasks;
    Departure departure;
  };
  /// A callback whose group is gone.
  struct Orphan {
    std::weak_ptr<const void> entity;
    std::string name;
    tactus::TimePoint warn_at;
  };

  template <class T>
  void follow(rclcpp::GuardCondition& guard, Changed<T> Changes::* list, std::weak_ptr<T> what);
  void drop_removed_waitables(Pins& pins);
  void claim_groups(const NodeBase::SharedPtr& node, NodeEntry& entry, Pins& pins);
  void enter(const rclcpp::CallbackGroup::SharedPtr& group, const NodeBase::SharedPtr& node,
             Reason reason, Pins& pins);
  bool take_over(const rclcpp::CallbackGroup::SharedPtr& group, Reason reason);
  void release_node(const NodeBase::WeakPtr& node, Aftermath& aftermath);
  void release_group(const rclcpp::CallbackGroup::WeakPtr& group, Aftermath& aftermath);
  void review_node(const NodeBase::WeakPtr& node, Aftermath& aftermath);
  void review_group(const rclcpp::CallbackGroup::WeakPtr& group, Aftermath& aftermath);
  void warn_of_orphans();
  void await(Aftermath& aftermath);

  tactus::detail::ExecutorState& executor_;
  const RclContext context_;
  const std::shared_ptr<UserQueue> queue_;
  const std::shared_ptr<Changes> changes_ = std::make_shared<Changes>();

  /// Held until a run has dropped its pins, so that a removal can wait for that as for a callback.
  std::recursive_mutex running_;
  tactus::detail::os::Mutex mutex_;  // Guards the rest.
  WeakMap<NodeBase, NodeEntry> nodes_;
  WeakMap<rclcpp::CallbackGroup, GroupEntry> groups_;
  std::vector<Orphan> orphans_;
};

}  // namespace tactus_rclcpp::detail
