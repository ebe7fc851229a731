#pragma once

#include "scheduler/job_table.hpp"
#include "tactus_rclcpp/entities/qos_events.hpp"
#include "tactus_rclcpp/entities/standby.hpp"
#include "tactus_rclcpp/entity_sources.hpp"
#include "util/first_error.hpp"

namespace tactus_rclcpp::detail {

/// Keeps the jobs of one rclcpp group in step with its entities.
///
/// Thread safety: every call needs the registry's `mutex_`.
class GroupSources {
public:
  /// `queue` may be null.
  GroupSources(JobTable& job_table, UserQueue* queue, NodeInfo node_info, const GroupPtr& group);

  /// Attaches the entities that are new, and detaches those that are gone. An entity that throws is
  /// left for the next call, and its exception is rethrown once all others have been dealt with.
  /// With `standby`, those new entities that can be are put on standby instead.
  void update(const rclcpp::CallbackGroup& group, KeepAlive& keep_alive,
              const Standby::Owner* standby = nullptr) {
    update(group, keep_alive, {.standby = standby});
  }
  /// Has the next update attach all entities on standby. Returns whether there may be any.
  bool end_standby() { return std::exchange(has_standby_, false); }
  /// Attaches only new services and clients, which runs no code of the user's.
  void add_services_and_clients(const rclcpp::CallbackGroup& group, KeepAlive& keep_alive);
  [[nodiscard]] PendingRemovals detach_all(KeepAlive& keep_alive);

  /// The living entities that have a callback of the user's, each with its name.
  [[nodiscard]] std::vector<std::pair<std::weak_ptr<const void>, std::string>> list() const;

  [[nodiscard]] const NodeInfo& node_info() const { return node_info_; }

  const GroupId id;

private:
  /// Has no sources on standby, or for a waitable that `qos_events_` or a subscription serves.
  struct Entry : EntitySources {
    std::unique_ptr<Standby> standby{};
    std::uint64_t listed_by = 0;  ///< The last update that found the entity in the group.
    /// A subscription's QoS handler, which joins the group only after the subscription.
    bool stays_until_destroyed = false;
  };
  using Entries = EntityMap<Entry>;
  /// The entities that one update finds new.
  struct NewEntities {
    bool one_by_one = false;  ///< Attach each entity as it is found.
    const Standby::Owner* standby = nullptr;
    std::vector<Entries::value_type*> entries{};
    std::vector<Standby*> on_standby{};
    std::vector<QosEvents::Handler> handlers{};
    FirstError errors{};
  };

  void update(const rclcpp::CallbackGroup& group, KeepAlive& keep_alive, NewEntities found);
  template <class Entity>
  Entry* mark_listed(const std::shared_ptr<Entity>& entity);
  Entries::value_type& add_entry(EntityKey entity, Entry entry);
  template <class Entity>
  void visit(const std::shared_ptr<Entity>& entity, NewEntities& found);
  template <class Entity>
  bool visit_endpoint(const std::shared_ptr<Entity>& entity, NewEntities& found);
  bool has_work_on_standby(NewEntities& found) const;
  void visit_handler(QosEvents::Handler handler, NewEntities& found);
  void visit_waitable(const WaitablePtr& waitable, NewEntities& found);
  template <class Entity>
  void add_sources(const std::shared_ptr<Entity>& entity, const NodeInfo& node, NewEntities& found);
  void attach(const std::vector<Entries::value_type*>& found);
  void serve_qos_events(NewEntities& found);
  PendingRemovals detach_unlisted(KeepAlive& keep_alive);

  JobTable& job_table_;
  UserQueue* const queue_;
  const NodeInfo node_info_;
  Entries entries_;
  std::uint64_t updates_ = 0;
  bool has_standby_ = false;
  std::shared_ptr<QosEvents> qos_events_;
  bool has_qos_job_ = false;
};

inline GroupId id_of(const GroupPtr& group) {
  const bool is_exclusive = group->type() == rclcpp::CallbackGroupType::MutuallyExclusive;
  return {group, is_exclusive, is_exclusive ? &group->can_be_taken_from() : nullptr};
}

}  // namespace tactus_rclcpp::detail
