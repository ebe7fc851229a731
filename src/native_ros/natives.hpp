#pragma once

#include <rmw/types.h>

#include <array>
#include <list>
#include <vector>

#include "native/bridge.hpp"
#include "native/directory.hpp"

namespace tactus::ros::detail {

using Gid = std::array<std::uint8_t, RMW_GID_STORAGE_SIZE>;

inline Gid gid_of(const rmw_gid_t& gid) { return std::to_array(gid.data); }

/// The native endpoints of one topic in this process. They have met already, so they must not
/// take each other for someone else when the middleware introduces them again.
///
/// An endpoint is counted only while it is on the graph. Any doubt thus ends in a message being
/// serialised for nobody, and never in one being held back.
struct Natives {
  struct Subscription {
    QoS qos;
    tactus::detail::ReadyCallback on_ready;
    bool is_on_graph = false;
    std::vector<Gid> departed{};  ///< Publishers whose messages it may still hold.
  };

  static std::shared_ptr<Natives> of(const std::string& topic) {
    return tactus::detail::Directory<Natives>::find_or_make(topic);
  }
  explicit Natives(std::string its_topic) : topic(std::move(its_topic)) {}
  ~Natives() { tactus::detail::Directory<Natives>::forget(topic); }

  /// Whether the middleware matches such a publisher with such a subscription.
  static bool suits(const QoS& offered, const QoS& asked) {
    return (!offered.is_best_effort() || asked.is_best_effort()) &&
           (offered.is_transient_local() || !asked.is_transient_local());
  }

  const std::string topic;
  tactus::detail::os::Mutex mutex;  ///< Guards the rest. No callback of the middleware takes it.
  std::list<QoS> publishers;
  std::list<Subscription> subscriptions;
  std::vector<Gid> senders;  ///< Of the publishers, until they have left the graph.
};

/// Whether this thread is handing a native publisher's message to the middleware.
inline constinit thread_local bool is_publishing = false;

}  // namespace tactus::ros::detail
