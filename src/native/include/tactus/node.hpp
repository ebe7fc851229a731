#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <tactus/client.hpp>
#include <tactus/guard_condition.hpp>
#include <tactus/polling_subscription.hpp>
#include <tactus/publisher.hpp>
#include <tactus/subscription.hpp>
#include <tactus/timer.hpp>
#include <vector>

namespace tactus {

class Executor;
namespace detail {
class NodeLink;
}

/// A named part of a program, which makes entities. Use it as it is, or derive from it.
///
/// Any thread may call at any time, also from callbacks. An entity without a group of the caller's
/// is in the default group, which is mutually exclusive. Bad names, a group of another node, and a
/// second type on one name throw std::invalid_argument.
class Node : public std::enable_shared_from_this<Node> {
public:
  using SharedPtr = std::shared_ptr<Node>;
  using GroupPtr = std::shared_ptr<CallbackGroup>;

  explicit Node(const std::string& name, const std::string& name_space = "/");
  /// Takes its groups from their executors, and waits for them as an entity does.
  virtual ~Node();
  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;

  [[nodiscard]] const std::string& get_name() const noexcept { return name_; }
  [[nodiscard]] const std::string& get_namespace() const noexcept { return namespace_; }
  [[nodiscard]] const std::string& get_fully_qualified_name() const noexcept { return full_name_; }
  /// The full name of a topic or service: "a" lies in the namespace, and "~/a" below the node.
  [[nodiscard]] std::string resolve(const std::string& name) const;

  /// What the node's clock shows, for stamps: ROS time, or without ROS that of `tactus::now`.
  [[nodiscard]] Duration now() const;

  /// Without `add_with_node`, it waits for an executor's `add_callback_group`.
  GroupPtr create_callback_group(CallbackGroupType type, bool add_with_node = true);
  [[nodiscard]] const GroupPtr& get_default_callback_group() const noexcept {
    return default_group_;
  }

  template <class T>
  [[nodiscard]] std::shared_ptr<Publisher<T>> create_publisher(const std::string& topic,
                                                               const QoS& qos) {
    return std::make_shared<Publisher<T>>(*this, topic, qos, detail::message_type<T>());
  }

  /// `callback` takes `const T&` or `shared_ptr<const T>`, which never copy, or `unique_ptr<T>` or
  /// `shared_ptr<T>`, which copy if another subscription still has the message.
  template <class T, class Callback>
  [[nodiscard]] std::shared_ptr<Subscription<T>> create_subscription(const std::string& topic,
                                                                     const QoS& qos,
                                                                     Callback callback,
                                                                     const GroupPtr& group = {}) {
    return std::make_shared<Subscription<T>>(*this, topic, qos, detail::message_type<T>(),
                                             detail::handler_of<T>(std::move(callback)), group);
  }

  template <class T>
  [[nodiscard]] std::shared_ptr<PollingSubscription<T>> create_polling_subscription(
      const std::string& topic, const QoS& qos) {
    return std::make_shared<PollingSubscription<T>>(
        make_input(topic, qos, detail::message_type<T>()));
  }

  /// `callback` is `Response(const Request&)`, `void(const Request&, Response&)`, rclcpp's form
  /// with two shared pointers or, to answer later, `void(const Request&, Reply<S>)`. A name has
  /// one server in a process.
  template <class S, class Callback>
  [[nodiscard]] std::shared_ptr<Service<S>> create_service(const std::string& name,
                                                           Callback callback,
                                                           const GroupPtr& group = {}) {
    return std::make_shared<Service<S>>(*this, name, detail::service_type<S>(),
                                        detail::request_handler_of<S>(std::move(callback)), group);
  }

  template <class S>
  [[nodiscard]] std::shared_ptr<Client<S>> create_client(const std::string& name,
                                                         const GroupPtr& group = {}) {
    return std::make_shared<Client<S>>(*this, name, detail::service_type<S>(), group);
  }

  /// On the steady clock, first one period from now. One for a WaitSet needs no callback.
  template <class Rep, class Unit>
  [[nodiscard]] std::shared_ptr<Timer> create_wall_timer(std::chrono::duration<Rep, Unit> period,
                                                         std::function<void()> callback = {},
                                                         const GroupPtr& group = {}) {
    return make_timer(checked(period), TimerKind::wall, std::move(callback), group);
  }
  /// On the node's clock: with `use_sim_time` it follows `/clock`, and else it is a wall timer.
  template <class Rep, class Unit>
  [[nodiscard]] std::shared_ptr<Timer> create_timer(std::chrono::duration<Rep, Unit> period,
                                                    std::function<void()> callback = {},
                                                    const GroupPtr& group = {}) {
    return make_timer(checked(period), TimerKind::node_time, std::move(callback), group);
  }
  /// Fires once, and once more after each reset.
  template <class Rep, class Unit>
  [[nodiscard]] std::shared_ptr<Timer> create_one_shot_timer(std::chrono::duration<Rep, Unit> delay,
                                                             std::function<void()> callback = {},
                                                             const GroupPtr& group = {}) {
    return make_timer(checked(delay), TimerKind::one_shot, std::move(callback), group);
  }

  [[nodiscard]] std::shared_ptr<GuardCondition> create_guard_condition(
      std::function<void()> callback = {}, const GroupPtr& group = {});

private:
  friend class detail::Membership;
  enum class TimerKind { wall, one_shot, node_time };

  [[nodiscard]] Duration checked(std::chrono::duration<long double, std::nano> period) const;
  std::shared_ptr<Timer> make_timer(Duration period, TimerKind kind, std::function<void()> callback,
                                    const GroupPtr& group);

  std::shared_ptr<detail::Input> make_input(const std::string& topic, const QoS& qos,
                                            const detail::MessageType& type);

  std::unique_ptr<detail::NodeLink> link_;  // Null without ROS.
  std::string name_;
  std::string namespace_;
  std::string full_name_;
  GroupPtr default_group_;
  // `membership_mutex()` guards these.
  std::vector<CallbackGroup*> groups_;
  Executor* executor_ = nullptr;
};

}  // namespace tactus
