#pragma once

#include <map>

#include "scheduler/job_table.hpp"
#include "tactus_rclcpp/entities/qos_events.hpp"
#include "tactus_rclcpp/entities/sources.hpp"
#include "util/first_error.hpp"

namespace tactus_rclcpp::detail {

class UserQueue;

/// Keeps the jobs of one rclcpp group in step with its entities.
///
/// Thread safety: every call needs the registry's `mutex_`.
class GroupSources {
public:
  /// `queue` may be null.
  GroupSources(JobTable& job_table, UserQueue* queue, NodeInfo node_info, const GroupPtr& group);

  /// Attaches the entities that are new, and detaches those that are gone. An entity that throws is
  /// left for the next call, and its exception is rethrown once all others have been dealt with.
  void update(const rclcpp::CallbackGroup& group, KeepAlive& keep_alive) {
    update(group, keep_alive, false);
  }
  /// Attaches only new services and clients, which runs no code of the user's.
  void add_services_and_clients(const rclcpp::CallbackGroup& group, KeepAlive& keep_alive);
  [[nodiscard]] PendingRemovals detach_all(KeepAlive& keep_alive);

  /// The living entities that have a callback of the user's, each with its name.
  [[nodiscard]] std::vector<std::pair<std::weak_ptr<const void>, std::string>> list() const;

  [[nodiscard]] const NodeInfo& node_info() const { return node_info_; }

  const GroupId id;

private:
  struct Entry {
    std::vector<SourcePtr> sources{};    ///< Empty for a handler that `qos_events_` serves.
    std::weak_ptr<Pollable> waitable{};  ///< A waitable's source, to poll if it has moved.
    std::weak_ptr<const void>
        buffer{};           ///< An intra-process buffer, which can outlive its subscription.
    bool is_listed = true;  ///< Whether the current update has found the entity in the group.
  };
  using Entries = std::map<EntityKey, Entry>;
  /// The entities that one update finds new.
  struct NewEntities {
    bool one_by_one = false;  ///< Attach each entity as it is found.
    std::vector<Entries::iterator> entries{};
    FirstError errors{};
  };

  void update(const rclcpp::CallbackGroup& group, KeepAlive& keep_alive, bool one_by_one);
  bool mark_listed(const EntityKey& entity);
  template <class Entity>
  void visit(const std::shared_ptr<Entity>& entity, NewEntities& found);
  void attach(const std::vector<Entries::iterator>& found);
  void serve_qos_events(const std::vector<QosEvents::Handler>& handlers);
  /// Each of these makes the sources of one kind of entity.
  Entry make_entry(const rclcpp::SubscriptionBase::SharedPtr& subscription) const;
  Entry make_entry(const rclcpp::ServiceBase::SharedPtr& service) const;
  Entry make_entry(const rclcpp::ClientBase::SharedPtr& client) const;
  Entry make_entry(const rclcpp::TimerBase::SharedPtr& timer) const;
  Entry make_entry(const WaitablePtr& waitable) const;
  Entry make_entry(const std::shared_ptr<rclcpp::EventHandlerBase>& handler) const;
  PendingRemovals detach_unlisted(KeepAlive& keep_alive);

  JobTable& job_table_;
  UserQueue* const queue_;
  const NodeInfo node_info_;
  Entries entries_;
  std::shared_ptr<QosEvents> qos_events_;
};

inline GroupId id_of(const GroupPtr& group) {
  const bool is_exclusive = group->type() == rclcpp::CallbackGroupType::MutuallyExclusive;
  return {group, is_exclusive, is_exclusive ? &group->can_be_taken_from() : nullptr};
}

}  // namespace tactus_rclcpp::detail
