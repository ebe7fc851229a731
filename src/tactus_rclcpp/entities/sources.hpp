#pragma once

// The functions that make a source of each kind of rclcpp entity.
//
// A source holds its entity weakly, and locks it only to connect, to poll, to run and to
// disconnect. It is connected once: an entity that comes back gets a new source. `disconnect` never
// throws. Below, "the entity is locked" means that the caller holds a shared pointer to it.

#include <cstdint>
#include <memory>
#include <rclcpp/callback_group.hpp>
#include <string>
#include <tactus/detail/source.hpp>
#include <vector>

#include "tactus_rclcpp/entities/ros_clocks.hpp"
#include "tactus_rclcpp/poller.hpp"

namespace tactus_rclcpp::detail {

using tactus::CallbackKind;
using tactus::detail::EventSink;
using tactus::detail::Source;
using tactus::detail::SourceTraits;
using SourcePtr = std::shared_ptr<Source>;
using SinkPtr = std::shared_ptr<EventSink>;

/// What an entity's source needs of its node, group and executor.
struct NodeInfo {
  std::string name;
  RclContext context;
  std::shared_ptr<Poller> poller;
  std::shared_ptr<RosClocks> clocks{};
  /// Empty for a step of a sequence, which no executor serves as part of a group.
  std::optional<rclcpp::CallbackGroup::WeakPtr> group{};

  /// Whether the waitable is still in the group. rclcpp does not announce `remove_waitable`.
  [[nodiscard]] bool has(const std::weak_ptr<rclcpp::Waitable>& waitable) const;
};

/// Tells entities apart. An address alone can be reused, and one owner can hold several entities.
struct EntityKey {
  template <class Entity>
  EntityKey(const std::shared_ptr<Entity>& entity) : owner(entity), address(entity.get()) {}

  bool operator<(const EntityKey& other) const {
    return address != other.address ? std::less()(address, other.address)
                                    : owner.owner_before(other.owner);
  }

  std::weak_ptr<const void> owner;
  const void* address;
};

/// A depth for sources whose events nothing overwrites, or that bound them on their own.
inline constexpr std::size_t unbounded = SIZE_MAX;

inline std::size_t depth_of(const rmw_qos_profile_t& qos) {
  return qos.history == RMW_QOS_POLICY_HISTORY_KEEP_ALL || qos.depth == 0 ? unbounded : qos.depth;
}

// endpoints.cpp
SourcePtr source_of(const rclcpp::SubscriptionBase::SharedPtr& subscription,
                    const NodeInfo& node_info, bool may_borrow = true);
SourcePtr source_of(const rclcpp::ServiceBase::SharedPtr& service, const NodeInfo& node_info);
SourcePtr source_of(const rclcpp::ClientBase::SharedPtr& client, const NodeInfo& node_info);

// intra_process.cpp
/// The intra-process half of a subscription, whose other half has `traits`.
SourcePtr intra_process_source(const rclcpp::Waitable::SharedPtr& buffer, SourceTraits traits);

// timers.cpp
SourcePtr source_of(const rclcpp::TimerBase::SharedPtr& timer, const NodeInfo& node_info);

// goal_expiry.cpp
/// Frees an action server's expired results when its `timer` is due.
SourcePtr goal_expiry_source(const rclcpp::Waitable::SharedPtr& server, const rcl_timer_t& timer,
                             const NodeInfo& node_info);

struct WaitableSources {
  SourcePtr announced{};  ///< Serves the events that the waitable announces.
  SourcePtr silent{};     ///< Serves the events that we have to look for.
};

// actions.cpp
/// Both are null unless `waitable` is one of rclcpp_action's own clients or servers.
WaitableSources action_sources(const rclcpp::Waitable::SharedPtr& waitable,
                               const NodeInfo& node_info);

// waitables.cpp
WaitableSources sources_of(const rclcpp::Waitable::SharedPtr& waitable, const NodeInfo& node_info);
/// Serves a waitable from a wait set, and leaves its ready callback alone.
SourcePtr wait_set_source(const rclcpp::Waitable::SharedPtr& waitable, SourceTraits traits,
                          const NodeInfo& node_info);

}  // namespace tactus_rclcpp::detail
