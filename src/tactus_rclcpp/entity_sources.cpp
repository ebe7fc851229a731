#include "tactus_rclcpp/entity_sources.hpp"

#include "tactus_rclcpp/entities/qos_events.hpp"
#include "tactus_rclcpp/user_queue.hpp"

namespace tactus_rclcpp::detail {
namespace {

using enum ExecutorEventType;

// What to attach for `source`: itself, or what leads its events through the user's queue.
std::vector<SourcePtr> via_queue(UserQueue* queue, SourcePtr source, const void* key,
                                 ExecutorEventType type) {
  if (source == nullptr) return {};
  if (queue == nullptr) return {std::move(source)};
  return queue->divert(std::move(source), key, type);
}

}  // namespace

EntitySources make_sources(const rclcpp::SubscriptionBase::SharedPtr& it, const NodeInfo& node,
                           UserQueue* queue) {
  const SourcePtr remote = source_of(it, node);
  auto sources = via_queue(queue, remote, it->get_subscription_handle().get(), SUBSCRIPTION_EVENT);
  const auto buffer = it->get_intra_process_waitable();
  if (buffer != nullptr) {
    const auto local = via_queue(queue, intra_process_source(buffer, remote->traits), buffer.get(),
                                 WAITABLE_EVENT);
    sources.insert(sources.end(), local.begin(), local.end());
  }
  return {.sources = std::move(sources), .buffer = buffer};
}

EntitySources make_sources(const rclcpp::ServiceBase::SharedPtr& it, const NodeInfo& node,
                           UserQueue* queue) {
  return {via_queue(queue, source_of(it, node), it->get_service_handle().get(), SERVICE_EVENT)};
}

EntitySources make_sources(const rclcpp::ClientBase::SharedPtr& it, const NodeInfo& node,
                           UserQueue* queue) {
  return {via_queue(queue, source_of(it, node), it->get_client_handle().get(), CLIENT_EVENT)};
}

EntitySources make_sources(const rclcpp::TimerBase::SharedPtr& it, const NodeInfo& node,
                           UserQueue* queue) {
  return {via_queue(queue, source_of(it, node), it.get(), TIMER_EVENT)};
}

EntitySources make_sources(const WaitablePtr& it, const NodeInfo& node, UserQueue* queue) {
  const auto [announced, silent, timers] = sources_of(it, node);
  auto sources = via_queue(queue, announced, it.get(), WAITABLE_EVENT);
  if (silent != nullptr) sources.push_back(silent);
  sources.insert(sources.end(), timers.begin(), timers.end());
  return {sources, std::dynamic_pointer_cast<Pollable>(announced != nullptr ? announced : silent)};
}

EntitySources make_sources(const std::shared_ptr<rclcpp::EventHandlerBase>& it,
                           const NodeInfo& node, UserQueue* /*queue*/) {
  return {{wait_set_source(it, QosEvents::traits_in(node), node)}};
}

}  // namespace tactus_rclcpp::detail
