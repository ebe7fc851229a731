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
#include <unordered_map>

#include "listening/poller.hpp"
#include "tactus_rclcpp/entities/ros_clocks.hpp"

namespace tactus_rclcpp::detail {

/// What an entity's source needs of its node, group and executor.
struct NodeInfo {
  std::string name;
  RclContext context;
  std::shared_ptr<Poller> poller;
  std::shared_ptr<RosClocks> clocks{};
  /// Empty for a step of a sequence, which no executor serves as part of a group.
  std::optional<WeakGroup> group{};
  /// For a subscription or service: its place in the order of creation, if it has one already.
  std::optional<std::uint64_t> creation{};
  /// Whether the ready callback of a waitable of the user's is ours to set.
  bool uses_ready_callbacks = true;

  /// Whether the waitable is still in the group. rclcpp does not announce `remove_waitable`.
  [[nodiscard]] bool has(const std::weak_ptr<rclcpp::Waitable>& waitable) const;
};

/// Tells entities apart. An address alone can be reused, and one owner can hold several entities.
struct EntityKey {
  template <class Entity>
  EntityKey(const std::shared_ptr<Entity>& entity) : owner(entity), address(entity.get()) {}

  /// The hash and the equality of an EntityMap. They spare a lookup the copy of a weak pointer.
  struct Compare {
    using is_transparent = void;
    std::size_t operator()(const auto& it) const noexcept {
      return std::hash<const void*>()(address_of(it));
    }
    bool operator()(const auto& a, const auto& b) const noexcept {
      return address_of(a) == address_of(b) && !owner_of(a).owner_before(owner_of(b)) &&
             !owner_of(b).owner_before(owner_of(a));
    }

  private:
    static const void* address_of(const EntityKey& key) { return key.address; }
    static const auto& owner_of(const EntityKey& key) { return key.owner; }
    template <class Entity>
    static const void* address_of(const std::shared_ptr<Entity>& entity) {
      return entity.get();
    }
    template <class Entity>
    static const auto& owner_of(const std::shared_ptr<Entity>& entity) {
      return entity;
    }
  };

  std::weak_ptr<const void> owner;
  const void* address;
};

template <class Value>
using EntityMap = std::unordered_map<EntityKey, Value, EntityKey::Compare, EntityKey::Compare>;

// endpoints.cpp
SourcePtr source_of(const rclcpp::SubscriptionBase::SharedPtr& subscription, const NodeInfo& node,
                    bool may_borrow = true);
SourcePtr source_of(const rclcpp::ServiceBase::SharedPtr& service, const NodeInfo& node);
SourcePtr source_of(const rclcpp::ClientBase::SharedPtr& client, const NodeInfo& node);

// intra_process.cpp
/// The intra-process half of a subscription, whose other half has `traits`.
SourcePtr intra_process_source(const WaitablePtr& buffer, SourceTraits traits);

// timers.cpp
SourcePtr source_of(const rclcpp::TimerBase::SharedPtr& timer, const NodeInfo& node);

// goal_expiry.cpp
/// Frees an action server's expired results when its `timer` is due, by taking the data of `id`.
SourcePtr goal_expiry_source(const WaitablePtr& server, const rcl_timer_t& timer, std::size_t id,
                             const NodeInfo& node);

struct WaitableSources {
  SourcePtr announced{};            ///< Serves the events that the waitable announces.
  SourcePtr silent{};               ///< Serves the events that we have to look for.
  std::vector<SourcePtr> timers{};  ///< Those that it leaves to the executor.
};

// actions.cpp
/// Empty unless `waitable` is one of rclcpp_action's own clients or servers, with the known parts.
WaitableSources action_sources(const WaitablePtr& waitable, const NodeInfo& node);

// waitables.cpp
WaitableSources sources_of(const WaitablePtr& waitable, const NodeInfo& node);
/// Serves a waitable from a wait set, and leaves its ready callback alone.
SourcePtr wait_set_source(const WaitablePtr& waitable, SourceTraits traits, const NodeInfo& node);

}  // namespace tactus_rclcpp::detail
