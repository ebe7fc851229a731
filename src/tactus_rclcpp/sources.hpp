#pragma once

// Each rclcpp entity as a source of jobs. A source holds its entity weakly, and locks it only to
// connect, to disconnect and to run. It is connected once: an entity that comes back gets a new
// one.

#include <cstdint>
#include <memory>
#include <rclcpp/callback_group.hpp>
#include <string>
#include <tactus/detail/source.hpp>
#include <vector>

#include "tactus_rclcpp/wait_set.hpp"

namespace tactus_rclcpp::detail {

using tactus::CallbackKind;
using tactus::detail::Port;
using tactus::detail::Source;
using tactus::detail::SourceTraits;
using SourcePtr = std::shared_ptr<Source>;
using PortPtr = std::shared_ptr<Port>;

/// The node that an entity belongs to.
struct Home {
  std::string node;
  RclContext context;
};

/// A depth for sources whose events nothing overwrites, or that bound them on their own.
inline constexpr std::size_t unbounded = SIZE_MAX;

inline std::size_t depth_of(const rmw_qos_profile_t& qos) {
  return qos.history == RMW_QOS_POLICY_HISTORY_KEEP_ALL || qos.depth == 0 ? unbounded : qos.depth;
}

// endpoints.cpp
SourcePtr source_of(const rclcpp::SubscriptionBase::SharedPtr& subscription, const Home& home);
SourcePtr source_of(const rclcpp::ServiceBase::SharedPtr& service, const Home& home);
SourcePtr source_of(const rclcpp::ClientBase::SharedPtr& client, const Home& home);
/// The other half of a subscription, whose first half has `traits`.
SourcePtr intra_process_source(const rclcpp::Waitable::SharedPtr& buffer, SourceTraits traits);

// timers.cpp
SourcePtr source_of(const rclcpp::TimerBase::SharedPtr& timer, const Home& home);
/// Frees the results of an action server when `timer`, which it owns, says so.
SourcePtr goal_expiry_source(const rclcpp::Waitable::SharedPtr& server, const rcl_timer_t& timer,
                             const Home& home);

// waitables.cpp
struct WaitableSources {
  SourcePtr announced;  ///< Serves the events that the waitable announces.
  SourcePtr silent;     ///< Serves those that we have to look for.
};
WaitableSources sources_of(const rclcpp::Waitable::SharedPtr& waitable, const Home& home);

// fallback.cpp
/// Serves a waitable from a wait set.
SourcePtr fallback_source(const rclcpp::Waitable::SharedPtr& waitable, SourceTraits traits,
                          const Home& home);

}  // namespace tactus_rclcpp::detail
