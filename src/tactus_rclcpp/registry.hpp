#pragma once

#include <mutex>
#include <rclcpp/node_interfaces/node_base_interface.hpp>
#include <set>
#include <tactus_rclcpp/executors.hpp>

#include "listening/listener.hpp"
#include "native/executor/executor_state.hpp"
#include "tactus_rclcpp/dropped_groups.hpp"
#include "tactus_rclcpp/group_sources.hpp"
#include "tactus_rclcpp/stock_loop.hpp"
#include "tactus_rclcpp/user_queue.hpp"

namespace tactus_rclcpp::detail {

/// The rclcpp nodes and groups of one executor, all held weakly.
///
/// rclcpp triggers a node's guard condition when the node gets a group, and a group's when the
/// group gets an entity or is destroyed. The registry listens to both, and notes the change. It is
/// itself an internal job, whose run reviews the changes and then runs the poller. To review a node
/// is to claim its new groups; to review a group is to have its GroupSources attach and detach
/// jobs.
///
/// Thread safety: any thread may call. The locks are taken in this order: `review_mutex_`,
/// `mutex_`, rclcpp's and the group table's, `changes_mutex_`.
class Registry final : public Source, public Pollable {
public:
  /// The nodes and groups that the user has added.
  struct Members {
    std::vector<NodeBase::SharedPtr> nodes;
    std::vector<std::pair<GroupPtr, NodeBase::SharedPtr>> groups;
  };

  static Registry& of(const Executor& executor) { return *executor.registry_; }

  /// `base` is the part of the executor that is rclcpp's. `queue` may be null.
  Registry(ExecutorState& executor, rclcpp::Executor& base, std::shared_ptr<UserQueue> queue);
  /// Attaches the registry as a job, and has the context's shutdown end spin calls. Call it once,
  /// when the registry has a shared owner.
  void open();
  /// Removes all nodes and groups, and waits for their callbacks.
  void close();

  /// Both `add` functions attach all entities, or put them on standby, before they return. If they
  /// throw, nothing is added.
  void add_node(const NodeBase::SharedPtr& node);
  /// Waits for the node's running callbacks, as `ExecutorState::await` does.
  void remove_node(const NodeBase::SharedPtr& node, bool even_in_shutdown = false);
  void add_group(const GroupPtr& group, const NodeBase::SharedPtr& node, GroupReason reason);
  /// With `GroupReason::task`, it removes only a group that tasks brought and have all left.
  void remove_group(const GroupPtr& group, GroupReason reason);
  /// The groups that came with their node, or else all others. Pending changes are reviewed first.
  std::vector<WeakGroup> groups(bool with_node);
  /// Removes what the user has added, and returns it.
  Members remove_all();
  /// What the entities of `node`, which may be null, need in this executor. It names no group.
  [[nodiscard]] NodeInfo node_info_of(const NodeBase::SharedPtr& node) const;

  void connect(const SinkPtr& sink) override;
  void disconnect() override {}
  /// Reviews the changes, and runs the poller.
  bool run() override;
  void find_services_and_clients() override;
  /// Ends the standby, and tries again what had to wait: reviews, and groups that were busy on
  /// another executor.
  void poll() override;

  // Set these three before `open`.
  std::optional<StockLoop> stock_loop;
  /// For a program that was not written for us: a removal waits for no callback, and the user's
  /// waitables are served from a wait set alone.
  bool keeps_rclcpp_semantics = false;
  /// Called, under rclcpp's locks, when the guard condition of a node or group is triggered.
  std::function<void()> on_trigger;

private:
  template <class T>
  using WeakSet = std::set<std::weak_ptr<T>, std::owner_less<>>;
  template <class T, class Value>
  using WeakMap = std::map<std::weak_ptr<T>, Value, std::owner_less<>>;

  /// Lists each node or group once. The order of their changes becomes that of their new callbacks.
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
    WeakSet<rclcpp::CallbackGroup> groups{};  ///< The groups that the node has brought.
  };
  struct GroupEntry {
    GroupSources sources;
    std::weak_ptr<NodeBase> node;
    std::shared_ptr<Listener> listener = std::make_shared<Listener>();
  };

  // All of these but `wait_for_removal`, `members` and `review` need `mutex_`.
  template <class T>
  void listen_for_changes(Listener& listener, Changed<T> Changes::* list, std::weak_ptr<T> what);
  bool claim_group(const GroupPtr& group, const NodeBase::SharedPtr& node, GroupReason reason);
  void detach_node(const NodeBase::WeakPtr& node, DeferredCleanup& cleanup);
  void detach_group(const WeakGroup& group, DeferredCleanup& cleanup);
  void wait_for_removal(DeferredCleanup& cleanup, bool even_in_shutdown = false);

  Members members();

  // registry_review.cpp
  void review(Changes& pending);
  /// These two return the groups that they have claimed, which have yet to be updated.
  std::vector<GroupPtr> review_node(const NodeBase::WeakPtr& node, DeferredCleanup& cleanup);
  std::vector<GroupPtr> claim_groups(const NodeBase::SharedPtr& node, NodeEntry& entry,
                                     KeepAlive& keep_alive);
  void review_group(const WeakGroup& group, DeferredCleanup& cleanup);
  void update(const GroupPtr& group, KeepAlive& keep_alive, bool allows_standby = false);
  /// Has the next review attach all entities that are on standby. Takes `mutex_` itself.
  void end_standby();
  [[nodiscard]] bool allows_standby() const;
  template <class T>
  void review_later(Changed<T> Changes::* list, const std::weak_ptr<T>& what);

  ExecutorState& executor_;
  const rclcpp::Context::SharedPtr rclcpp_context_;
  const rclcpp::GuardCondition::SharedPtr shutdown_guard_;
  const RclContext context_ = rclcpp_context_->get_rcl_context();
  const std::shared_ptr<UserQueue> queue_;
  const std::shared_ptr<Poller> poller_ = std::make_shared<Poller>(context_);
  const std::shared_ptr<RosClocks> clocks_ = std::make_shared<RosClocks>(*poller_);
  const std::shared_ptr<DroppedGroups> dropped_ = std::make_shared<DroppedGroups>(*poller_);
  SinkPtr sink_;
  std::atomic<bool> may_have_standby_{false};

  /// Held by a review until it has destroyed its KeepAlive. That may run a destructor of the
  /// user's, for which a removal has to wait as it does for a callback.
  std::recursive_mutex review_mutex_;

  os::Mutex mutex_;  // Guards the next three.
  WeakMap<NodeBase, NodeEntry> nodes_;
  WeakMap<rclcpp::CallbackGroup, GroupEntry> groups_;
  // References that the watchdog took. A worker ends them, since that may run the user's code.
  KeepAlive kept_for_watchdog_;

  /// Guards the next three. A guard condition's callback takes only this, under rclcpp's locks.
  os::Mutex changes_mutex_;
  Changes changes_;
  Changes to_retry_;  // Failed reviews, and nodes with a group that another executor has.
  TimePoint retry_often_until_{};  // Until then `to_retry_` is polled every 10 ms.
};

}  // namespace tactus_rclcpp::detail
