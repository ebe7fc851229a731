#pragma once

#include <map>

#include "scheduler/job_table.hpp"
#include "tactus_rclcpp/entities/qos_events.hpp"
#include "tactus_rclcpp/entities/sources.hpp"
#include "tactus_rclcpp/first_error.hpp"

namespace tactus_rclcpp::detail {

class UserQueue;
using tactus::detail::PendingRemovals;

/// References that may turn out to be the last. Destructors run the user's code and take rclcpp's
/// locks, so declare this before any lock of ours.
using KeepAlive = std::vector<std::shared_ptr<const void>>;

/// Keeps a roster's jobs in step with the entities of one rclcpp group. One thread at a time.
class GroupSources {
public:
  /// `queue` may be null.
  GroupSources(tactus::detail::JobTable& job_table, UserQueue* queue, NodeInfo node_info,
               const rclcpp::CallbackGroup::SharedPtr& group);

  /// Attaches the entities that are new, and detaches those that are gone. An entity that throws is
  /// left for the next call, and its exception is rethrown once all others have been dealt with.
  void update(const rclcpp::CallbackGroup& group, KeepAlive& keep_alive) {
    update(group, keep_alive, false);
  }
  /// Attaches only these two kinds, which runs no code of the user's.
  void add_services_and_clients(const rclcpp::CallbackGroup& group, KeepAlive& keep_alive);
  [[nodiscard]] PendingRemovals detach_all(KeepAlive& keep_alive);

  /// The entities that are the user's own callbacks, and what they are called.
  [[nodiscard]] std::vector<std::pair<std::weak_ptr<const void>, std::string>> list() const;

  [[nodiscard]] const NodeInfo& node_info() const { return node_info_; }

  const tactus::detail::GroupId id;

private:
  struct Entry {
    std::vector<SourcePtr> sources{};    ///< Empty for a handler that `qos_events_` serves.
    std::weak_ptr<Pollable> waitable{};  ///< The source of one that can move between groups.
    std::weak_ptr<const void>
        buffer{};  ///< Of an intra-process subscription, which can outlive it.
    bool is_listed = true;
  };
  using Entries = std::map<EntityKey, Entry>;
  /// The entities that one update finds new.
  struct Fresh {
    bool one_by_one = false;  ///< Each is attached as it is found, and not kept here.
    std::vector<Entries::iterator> entries{};
    FirstError errors{};
  };

  void update(const rclcpp::CallbackGroup& group, KeepAlive& keep_alive, bool one_by_one);
  bool mark_listed(const EntityKey& entity);
  template <class Entity>
  void visit(const std::shared_ptr<Entity>& entity, Fresh& fresh);
  void attach(const std::vector<Entries::iterator>& fresh);
  void adopt(const std::vector<QosEvents::Handler>& handlers);
  Entry adapt(const rclcpp::SubscriptionBase::SharedPtr& subscription) const;
  Entry adapt(const rclcpp::ServiceBase::SharedPtr& service) const;
  Entry adapt(const rclcpp::ClientBase::SharedPtr& client) const;
  Entry adapt(const rclcpp::TimerBase::SharedPtr& timer) const;
  Entry adapt(const rclcpp::Waitable::SharedPtr& waitable) const;
  Entry adapt(const std::shared_ptr<rclcpp::EventHandlerBase>& handler) const;
  PendingRemovals detach_unlisted(KeepAlive& keep_alive);

  tactus::detail::JobTable& job_table_;
  UserQueue* const queue_;
  const NodeInfo node_info_;
  Entries entries_;
  std::shared_ptr<QosEvents> qos_events_;
};

inline tactus::detail::GroupId id_of(const rclcpp::CallbackGroup::SharedPtr& group) {
  const bool is_exclusive = group->type() == rclcpp::CallbackGroupType::MutuallyExclusive;
  return {group, is_exclusive, is_exclusive ? &group->can_be_taken_from() : nullptr};
}

}  // namespace tactus_rclcpp::detail
