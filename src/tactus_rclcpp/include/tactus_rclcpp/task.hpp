#pragma once

// Tasks and sequences of rclcpp nodes. The rules of tactus::Task hold, also those for threads.

#include <functional>
#include <memory>
#include <rclcpp/node.hpp>
#include <stdexcept>
#include <string>
#include <tactus/sequence.hpp>
#include <tactus_rclcpp/executors.hpp>
#include <type_traits>
#include <utility>

namespace tactus_rclcpp {

using tactus::PollingSubscription;
using tactus::stamped;

namespace detail {

using Topics = rclcpp::node_interfaces::NodeTopicsInterface;

/// The callback of `subscription` leaves its message in `slot`. Its QoS events go to `group`.
std::shared_ptr<tactus::detail::Input> make_input(Topics& node,
                                                  rclcpp::SubscriptionBase::SharedPtr subscription,
                                                  std::shared_ptr<tactus::detail::Message> slot,
                                                  const rclcpp::CallbackGroup::SharedPtr& group);
/// For programs that were built against version 1.0.
std::shared_ptr<tactus::detail::Input> make_input(Topics& node,
                                                  rclcpp::SubscriptionBase::SharedPtr subscription,
                                                  std::shared_ptr<tactus::detail::Message> slot);

/// rclcpp copies a message unless it comes in a unique pointer.
template <class Publisher, class T>
struct MovingPublisher {
  using PublishedType = T;
  void publish(const T& message) { publisher->publish(message); }
  void publish(T&& message) { publisher->publish(std::make_unique<T>(std::move(message))); }

  std::shared_ptr<Publisher> publisher;
};

template <class Publisher, class T = typename Publisher::PublishedType>
tactus::Output<T> output_of(tactus::Task& task, std::shared_ptr<Publisher> publisher) {
  if constexpr (std::is_base_of_v<rclcpp::Publisher<T>, Publisher>) {
    using Moving = MovingPublisher<Publisher, T>;
    if (publisher != nullptr) return task.writes(std::make_shared<Moving>(Moving{publisher}));
  }
  return task.writes(std::move(publisher));
}

}  // namespace detail

/// A subscription without a callback, which no executor serves. `read` and `take` fetch what has
/// arrived into a cache of the QoS depth, or of 10,000 messages for keep-all.
/// `node` is a node of any class, or a pointer to one.
///
/// The `callback_group` of `options` runs only their event callbacks. Throws std::invalid_argument
/// if that group is another node's, or if they enable topic statistics.
template <class T, class Node, class Message = typename rclcpp::TypeAdapter<T>::custom_type,
          class Allocator = std::allocator<void>>
std::shared_ptr<PollingSubscription<Message>> create_polling_subscription(
    Node&& node, const std::string& topic, const rclcpp::QoS& qos,
    const rclcpp::SubscriptionOptionsWithAllocator<Allocator>& options = {}) {
  if (options.topic_stats_options.state == rclcpp::TopicStatisticsState::Enable) {
    throw std::invalid_argument("the polling subscription of '" + topic +
                                "' cannot have topic statistics: they would time its reads, and "
                                "not the arrival of its messages");
  }
  const auto topics = rclcpp::node_interfaces::get_node_topics_interface(node);
  const rclcpp::QoS actual_qos =
      options.qos_overriding_options.get_policy_kinds().empty()
          ? qos
          : rclcpp::detail::declare_qos_parameters(
                options.qos_overriding_options, node, topics->resolve_topic_name(topic), qos,
                rclcpp::detail::SubscriptionQosParametersTraits());
  const auto slot = std::make_shared<tactus::detail::Message>();
  const auto keep = [slot](std::shared_ptr<const Message> message) { *slot = std::move(message); };
  const auto factory = rclcpp::create_subscription_factory<T>(
      keep, options,
      rclcpp::Subscription<T, Allocator>::MessageMemoryStrategyType::create_default());
  return std::make_shared<PollingSubscription<Message>>(
      detail::make_input(*topics, topics->create_subscription(topic, factory, actual_qos), slot,
                         options.callback_group));
}

/// A task of an rclcpp node, for an executor of this namespace. A node may itself derive from it.
class Task : public tactus::Task {
public:
  /// Without a group it is in the node's default group.
  Task(const AnyNode& node, const std::string& name, rclcpp::CallbackGroup::SharedPtr group = {});

  template <class Publisher>
  [[nodiscard]] auto writes(std::shared_ptr<Publisher> publisher) {
    return detail::output_of(*this, std::move(publisher));
  }
};

/// A sequence of an rclcpp node.
class Sequence : public tactus::Sequence {
public:
  Sequence(const AnyNode& node, const std::string& name,
           rclcpp::CallbackGroup::SharedPtr group = {});

  using tactus::Sequence::on_new_data;
  /// Steps that run an entity's callback; an action client or server is a waitable. rclcpp cannot
  /// take an entity out of its group, so create it in one of this node that no executor gets.
  /// Otherwise these throw std::invalid_argument.
  Step on_new_data(const rclcpp::TimerBase::SharedPtr& timer);
  Step on_new_data(const rclcpp::ServiceBase::SharedPtr& service);
  Step on_new_data(const rclcpp::ClientBase::SharedPtr& client);
  Step on_new_data(const rclcpp::Waitable::SharedPtr& waitable);
  /// A step that runs `callback` if `guard` has been triggered since the last time.
  Step on_new_data(const rclcpp::GuardCondition::SharedPtr& guard, std::function<void()> callback);

  template <class Publisher>
  [[nodiscard]] auto writes(std::shared_ptr<Publisher> publisher) {
    return detail::output_of(*this, std::move(publisher));
  }
};

}  // namespace tactus_rclcpp
