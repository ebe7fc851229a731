#pragma once

#include <map>

#include "sched/roster.hpp"
#include "tactus_rclcpp/sources.hpp"

namespace tactus_rclcpp::detail {

class QosEvents;
class UserQueue;
using tactus::detail::Departure;

/// References that may turn out to be the last. Destructors run the user's code and take rclcpp's
/// locks, so declare this before any lock of ours.
using Pins = std::vector<std::shared_ptr<const void>>;

/// Keeps a roster's jobs in step with the entities of one rclcpp group. One thread at a time.
class GroupSources {
public:
  /// `queue` may be null.
  GroupSources(tactus::detail::Roster& roster, UserQueue* queue, Home home,
               const rclcpp::CallbackGroup::SharedPtr& group);

  /// Attaches the entities that are new, and detaches those that are gone.
  void update(const rclcpp::CallbackGroup& group, Pins& pins);
  [[nodiscard]] Departure detach_all(Pins& pins);
  /// Waitables are the only entities that can leave a group and live on.
  [[nodiscard]] bool has_waitables() const { return !waitables_.empty(); }
  void drop_removed_waitables(const rclcpp::CallbackGroup& group, Pins& pins);

  /// The entities that are the user's own callbacks, and what they are called.
  [[nodiscard]] std::vector<std::pair<std::weak_ptr<const void>, std::string>> list() const;

  const tactus::detail::GroupId id;

private:
  struct Entry {
    std::vector<SourcePtr> sources;
    bool is_listed = false;
  };

  template <class Entity>
  void visit(const std::shared_ptr<Entity>& entity, std::vector<SourcePtr>& fresh);
  std::vector<SourcePtr> adapt(const rclcpp::SubscriptionBase::SharedPtr& subscription) const;
  std::vector<SourcePtr> adapt(const rclcpp::ServiceBase::SharedPtr& service) const;
  std::vector<SourcePtr> adapt(const rclcpp::ClientBase::SharedPtr& client) const;
  std::vector<SourcePtr> adapt(const rclcpp::TimerBase::SharedPtr& timer) const;
  std::vector<SourcePtr> adapt(const rclcpp::Waitable::SharedPtr& waitable) const;
  std::vector<SourcePtr> adapt(const std::shared_ptr<rclcpp::EventHandlerBase>& handler) const;
  Departure detach_unlisted(Pins& pins);

  tactus::detail::Roster& roster_;
  UserQueue* const queue_;
  const Home home_;
  /// By owner, since an address can come to mean another entity.
  std::map<std::weak_ptr<const void>, Entry, std::owner_less<>> entries_;
  std::vector<std::weak_ptr<const void>> waitables_;  // Those of them that are not rclcpp's own.
  std::shared_ptr<QosEvents> qos_events_;
};

inline tactus::detail::GroupId id_of(const rclcpp::CallbackGroup::SharedPtr& group) {
  return {group, group->type() == rclcpp::CallbackGroupType::MutuallyExclusive};
}

}  // namespace tactus_rclcpp::detail
