#pragma once

// Which sources each kind of entity in a group gets.

#include <rclcpp/event_handler.hpp>

#include "tactus_rclcpp/entities/sources.hpp"

namespace tactus_rclcpp::detail {

class UserQueue;

struct EntitySources {
  std::vector<SourcePtr> sources{};    ///< What to attach.
  std::weak_ptr<Pollable> waitable{};  ///< A waitable's source, to poll if it has moved.
  /// An intra-process buffer, which can outlive its subscription.
  std::weak_ptr<const void> buffer{};
};

/// `queue` may be null. Otherwise the entity's events go through it.
EntitySources make_sources(const rclcpp::SubscriptionBase::SharedPtr& it, const NodeInfo& node,
                           UserQueue* queue);
EntitySources make_sources(const rclcpp::ServiceBase::SharedPtr& it, const NodeInfo& node,
                           UserQueue* queue);
EntitySources make_sources(const rclcpp::ClientBase::SharedPtr& it, const NodeInfo& node,
                           UserQueue* queue);
EntitySources make_sources(const rclcpp::TimerBase::SharedPtr& it, const NodeInfo& node,
                           UserQueue* queue);
EntitySources make_sources(const WaitablePtr& it, const NodeInfo& node, UserQueue* queue);
/// For a handler that QosEvents cannot serve.
EntitySources make_sources(const std::shared_ptr<rclcpp::EventHandlerBase>& it,
                           const NodeInfo& node, UserQueue* queue);

}  // namespace tactus_rclcpp::detail
