#pragma once

#include <mutex>
#include <rclcpp/node_interfaces/node_base_interface.hpp>
#include <set>
#include <tactus_rclcpp/executors.hpp>

#include "native/executor/executor_state.hpp"
#include "tactus_rclcpp/dropped_groups.hpp"
#include "tactus_rclcpp/entities/listener.hpp"
#include "tactus_rclcpp/group_sources.hpp"
#include "tactus_rclcpp/stock_loop.hpp"
#include "tactus_rclcpp/user_queue.hpp"

namespace tactus_rclcpp::detail {

/// The rclcpp nodes and groups of one executor, all held weakly. It is itself the job that reviews
/// those whose guard conditions have reported a change, and that runs the poller.
///
/// Thread safety: any thread may call. Its lock comes before rclcpp's and before
/// `membership_mutex()`.
class Registry final : public Source, public Pollable {
public:
  /// Why a group is here. One that a task has brought can later be added in either other way.
  enum class Reason { node, user, task };
  /// What the user has added.
  struct Members {
    std::vector<NodeBase::SharedPtr> nodes;
    std::vector<std::pair<rclcpp::CallbackGroup::SharedPtr, NodeBase::SharedPtr>> groups;
  };

  static Registry& of(const Executor& executor) { return *executor.registry_; }

  /// `queue` may be null. `context` is for groups that come without their node.
  Registry(Executor& executor, RclContext context, std::shared_ptr<UserQueue> queue);
  void open();
  /// Lets go of everything, and waits for the callbacks.
  void close();

  void add_node(const NodeBase::SharedPtr& node);
  /// With `even_in_shutdown`, it waits for the node's callbacks even during a shutdown.
  void remove_node(const NodeBase::SharedPtr& node, bool even_in_shutdown = false);
  void add_group(const rclcpp::CallbackGroup::SharedPtr& group, const NodeBase::SharedPtr& node,
                 Reason reason);
  /// With `Reason::task`, only if that is why it is here.
  void remove_group(const rclcpp::CallbackGroup::SharedPtr& group, Reason reason);
  /// Those that came with their node, or the others.
  std::vector<rclcpp::CallbackGroup::WeakPtr> groups(bool with_node);
  Members members();
  /// For entities of `node`, which may be null. It names no group.
  [[nodiscard]] NodeInfo node_info_of(const NodeBase::SharedPtr& node) const;

  void connect(const SinkPtr& sink) override;
  void disconnect() override {}
  bool run() override;
  void find_services_and_clients() override;
  void poll() override;

  StockLoop stock_loop;

private:
  template <class T>
  using WeakSet = std::set<std::weak_ptr<T>, std::owner_less<>>;
  template <class T, class Value>
  using WeakMap = std::map<std::weak_ptr<T>, Value, std::owner_less<>>;

  /// Each once, and in the order of their changes, which becomes that of their new callbacks.
  template <class T>
  struct Changed {
    bool add(const std::weak_ptr<T>& it) {
      if (!known.insert(it).second) return false;
      in_order.push_back(it);
      return true;
    }
    WeakSet<T> known;
    std::vector<std::weak_ptr<T>> in_order;
  };
  struct Changes {
    Changed<NodeBase> nodes;
    Changed<rclcpp::CallbackGroup> groups;
  };
  struct NodeEntry {
    std::shared_ptr<Listener> listener = std::make_shared<Listener>();
    WeakSet<rclcpp::CallbackGroup> groups{};  ///< Those that it has brought.
  };
  struct GroupEntry {
    GroupSources sources;
    std::weak_ptr<NodeBase> node;
    Reason reason;
    std::shared_ptr<Listener> listener = std::make_shared<Listener>();
  };
  /// What a change leaves to be done once the lock is released.
  struct DeferredCleanup {
    KeepAlive keep_alive;
    tactus::detail::ExecutorState::Remains tasks;
    PendingRemovals removals;
  };

  template <class T>
  void follow(Listener& listener, Changed<T> Changes::* list, std::weak_ptr<T> what);
  bool enter(const rclcpp::CallbackGroup::SharedPtr& group, const NodeBase::SharedPtr& node,
             Reason reason);
  bool adopt_task_group(const rclcpp::CallbackGroup::SharedPtr& group, Reason reason);
  void release_node(const NodeBase::WeakPtr& node, DeferredCleanup& cleanup);
  void release_group(const rclcpp::CallbackGroup::WeakPtr& group, DeferredCleanup& cleanup);
  void await(DeferredCleanup& cleanup, bool even_in_shutdown = false);

  // registry_review.cpp
  void review(Changes& source);
  /// These two return the groups that are new here, and have yet to be updated.
  std::vector<rclcpp::CallbackGroup::SharedPtr> review_node(const NodeBase::WeakPtr& node,
                                                            DeferredCleanup& cleanup);
  std::vector<rclcpp::CallbackGroup::SharedPtr> claim_groups(const NodeBase::SharedPtr& node,
                                                             NodeEntry& entry,
                                                             KeepAlive& keep_alive);
  void review_group(const rclcpp::CallbackGroup::WeakPtr& group, DeferredCleanup& cleanup);
  void update(const rclcpp::CallbackGroup::SharedPtr& group, KeepAlive& keep_alive);
  template <class T>
  void review_later(Changed<T> Changes::* list, const std::weak_ptr<T>& what);

  tactus::detail::ExecutorState& executor_;
  const RclContext context_;
  const std::shared_ptr<UserQueue> queue_;
  const std::shared_ptr<Poller> poller_ = std::make_shared<Poller>(context_);
  const std::shared_ptr<RosClocks> clocks_ = std::make_shared<RosClocks>(*poller_);
  const std::shared_ptr<DroppedGroups> dropped_ = std::make_shared<DroppedGroups>(*poller_);
  SinkPtr sink_;

  /// Held until a run has dropped its pins, so that a removal can wait for that as for a callback.
  std::recursive_mutex running_;

  tactus::detail::os::Mutex mutex_;  // Guards these:
  WeakMap<NodeBase, NodeEntry> nodes_;
  WeakMap<rclcpp::CallbackGroup, GroupEntry> groups_;
  KeepAlive kept_for_watchdog_;  // The watchdog's thread must not be the one to destroy an entity.

  /// All that a guard condition's callback touches, since that runs under rclcpp's locks.
  tactus::detail::os::Mutex changes_mutex_;
  Changes changes_;
  Changes unfinished_;  // Reviews that failed, and nodes with groups that other executors have.
  tactus::TimePoint retry_often_until_{};  // Soon after `add_node`, those are reviewed often.
};

}  // namespace tactus_rclcpp::detail
