#include <rclcpp/serialization.hpp>
#include <rclcpp/strategies/message_pool_memory_strategy.hpp>
#include <std_msgs/msg/int32.hpp>

#include "entity.hpp"

namespace differential {
namespace {

using Int = std_msgs::msg::Int32;
using Strategy = rclcpp::message_memory_strategy::MessageMemoryStrategy<Int>;
using Pool = rclcpp::strategies::message_pool_memory_strategy::MessagePoolMemoryStrategy<Int, 1>;

/// How many messages a transient-local publisher keeps.
constexpr int history = 2;

// A topic's number says what its publisher is like.
bool is_transient_local(int topic) { return topic % 2 == 1; }
bool is_intra_process(int topic) { return topic % 4 >= 2; }

rclcpp::IntraProcessSetting intra_process_if(bool on) {
  return on ? rclcpp::IntraProcessSetting::Enable : rclcpp::IntraProcessSetting::Disable;
}

/// What `create_message` and `create_serialized_message` call.
class HookedStrategy : public Strategy {
public:
  HookedStrategy(Entity& owner, bool pooled)
      : owner_(owner), pool_(pooled ? std::make_unique<Pool>() : nullptr) {}

  std::shared_ptr<Int> borrow_message() override {
    owner_.hook("create_message");
    try {
      return pool_ ? pool_->borrow_message() : Strategy::borrow_message();
    } catch (const std::runtime_error&) {
      throw PoolEmpty();
    }
  }

  using Strategy::borrow_serialized_message;
  std::shared_ptr<rclcpp::SerializedMessage> borrow_serialized_message() override {
    owner_.hook("create_message");
    return Strategy::borrow_serialized_message();
  }

private:
  Entity& owner_;
  std::unique_ptr<Pool> pool_;
};

class Subscription : public Entity {
public:
  explicit Subscription(const Plan& plan) : Entity(plan), topic_(made.number("topic", 0)) {
    channel = "topic" + std::to_string(topic_);
    make_publisher();
    const bool is_serialized = made.has("serialized") || made.has("generic");
    const bool is_filtered = made.has("filtered") && is_fast_dds();
    // With threads, a reentrant group would need a message for each.
    const bool is_pooled = made.has("pool") && !group.is_reentrant;
    // rclcpp has intra-process delivery for neither of these.
    is_intra_process_ = made.has("intra-process") && !is_serialized && !made.has("keep-all");

    rclcpp::SubscriptionOptions options;
    options.callback_group = group.handle;
    options.use_intra_process_comm = intra_process_if(is_intra_process_);
    if (is_filtered) options.content_filter_options.filter_expression = all_but(plan.next_value);
    const auto strategy = std::make_shared<HookedStrategy>(*this, is_pooled);
    const auto on_message = [this](std::shared_ptr<const Int> message) {
      if (context.disarm(this, "pool-empty", any_value)) context.keep(message);
      receive(*message);
    };
    const auto on_bytes = [this](std::shared_ptr<const rclcpp::SerializedMessage> bytes) {
      Int message;
      rclcpp::Serialization<Int>().deserialize_message(bytes.get(), &message);
      receive(message);
    };
    rclcpp::Node& node = *group.node;
    const rclcpp::QoS qos = choose_qos();
    if (made.has("generic")) {
      handle_ =
          node.create_generic_subscription(channel, "std_msgs/msg/Int32", qos, on_bytes, options);
    } else if (is_serialized) {
      handle_ = node.create_subscription<Int>(channel, qos, on_bytes, options, strategy);
    } else {
      handle_ = node.create_subscription<Int>(channel, qos, on_message, options, strategy);
    }
    await_history();
  }

  void feed(int value, const Step&) override { publisher().publish(Int().set__data(value)); }

  bool perform(int value, const Step& step) override {
    if (step.verb != "filter" || !is_fast_dds() || is_intra_process_) return false;
    if (step.has("clear") && !handle_->is_cft_enabled()) return false;
    // On the stock executor, a listener falls silent if the filter gets a new reader.
    is_listener_compared = false;
    handle_->set_content_filter(step.has("clear") ? "" : all_but(value + 2));
    await_history();
    return true;
  }

  void listen(bool on) override {
    if (is_intra_process_ && is_intra_process(topic_)) {
      on ? handle_->set_on_new_intra_process_message_callback(listener())
         : handle_->clear_on_new_intra_process_message_callback();
    } else {
      on ? handle_->set_on_new_message_callback(listener())
         : handle_->clear_on_new_message_callback();
    }
  }

  void release() override { handle_.reset(); }

private:
  static std::string all_but(int value) { return "data <> " + std::to_string(value); }

  rclcpp::Publisher<Int>& publisher() {
    return static_cast<rclcpp::Publisher<Int>&>(*context.publishers.at(topic_));
  }

  void make_publisher() {
    if (context.publishers.contains(topic_)) return;
    rclcpp::PublisherOptions options;
    options.use_default_callbacks = false;
    options.use_intra_process_comm = intra_process_if(is_intra_process(topic_));
    const auto qos =
        is_transient_local(topic_) ? rclcpp::QoS(history).transient_local() : rclcpp::QoS(100);
    context.publishers[topic_] = context.driver->create_publisher<Int>(channel, qos, options);
  }

  rclcpp::QoS choose_qos() {
    gets_history_ = made.has("transient-local") && is_transient_local(topic_);
    // The history arrives at once, so a shallower queue would race with the executor.
    const int wanted = std::max(made.number("depth", 10), gets_history_ ? history : 1);
    rclcpp::QoS qos(wanted);
    if (made.has("keep-all")) {
      qos.keep_all();
    } else {
      depth = wanted;
    }
    if (gets_history_) qos.transient_local();
    // Only a reliable subscription acknowledges the history.
    if (made.has("best-effort") && !gets_history_) qos.best_effort();
    return qos;
  }

  /// Within a process, `publish` delivers before it returns. The history comes from a thread.
  void await_history() {
    if (!gets_history_) return;
    context.await([&] { return publisher().wait_for_all_acked(std::chrono::milliseconds(1)); },
                  "the history of " + channel);
  }

  void receive(const Int& message) {
    called("message", message.data, group.is_reentrant ? Log::Keep::sorted : Log::Keep::in_order);
  }

  const int topic_;
  bool is_intra_process_ = false;
  bool gets_history_ = false;
  rclcpp::SubscriptionBase::SharedPtr handle_;
};

/// A publisher or a subscription with QoS event callbacks. Feeding it makes or drops a peer.
class QosEvents : public Entity {
public:
  explicit QosEvents(const Plan& plan) : Entity(plan) {
    const auto on_matched = [this](rclcpp::MatchedInfo& info) {
      const auto arrivals_and_departures = 2 * info.total_count - info.current_count;
      total("matched", static_cast<int>(arrivals_and_departures));
    };
    const auto on_incompatible = [this](rmw_qos_incompatible_event_status_t& info) {
      total("incompatible", info.total_count);
    };
    const auto with_callbacks = [&](auto options) {
      options.callback_group = group.handle;
      options.event_callbacks.matched_callback = on_matched;
      options.event_callbacks.incompatible_qos_callback = on_incompatible;
      return options;
    };
    if (made.has("publisher")) {
      publisher_ =
          group.node->create_publisher<Int>(address, 1, with_callbacks(rclcpp::PublisherOptions()));
    } else {
      subscription_ = subscribe(*group.node, 1, with_callbacks(rclcpp::SubscriptionOptions()));
    }
  }

  void feed(int, const Step& step) override {
    rclcpp::QoS qos(1);
    if (step.has("leave")) {
      if (!peers_.empty()) peers_.pop_back();
    } else if (publisher_) {
      if (step.has("incompatible")) qos.transient_local();
      rclcpp::SubscriptionOptions options;
      options.use_default_callbacks = false;
      peers_.push_back(subscribe(*context.driver, qos, options));
    } else {
      if (step.has("incompatible")) qos.best_effort();
      rclcpp::PublisherOptions options;
      options.use_default_callbacks = false;
      peers_.push_back(context.driver->create_publisher<Int>(address, qos, options));
    }
  }

  void listen(bool on) override {
    if (publisher_) {
      on ? publisher_->set_on_new_qos_event_callback(listener(), RCL_PUBLISHER_MATCHED)
         : publisher_->clear_on_new_qos_event_callback(RCL_PUBLISHER_MATCHED);
    } else {
      on ? subscription_->set_on_new_qos_event_callback(listener(), RCL_SUBSCRIPTION_MATCHED)
         : subscription_->clear_on_new_qos_event_callback(RCL_SUBSCRIPTION_MATCHED);
    }
  }

  void release() override {
    publisher_.reset();
    subscription_.reset();
  }

private:
  rclcpp::SubscriptionBase::SharedPtr subscribe(rclcpp::Node& node, const rclcpp::QoS& qos,
                                                const rclcpp::SubscriptionOptions& options) {
    return node.create_subscription<Int>(address, qos, [](const Int&) {}, options);
  }

  void total(const std::string& what, int count) { called(what, count, Log::Keep::highest); }

  std::vector<std::shared_ptr<void>> peers_;
  rclcpp::PublisherBase::SharedPtr publisher_;
  rclcpp::SubscriptionBase::SharedPtr subscription_;
};

}  // namespace

std::unique_ptr<Entity> make_subscription(const Entity::Plan& plan) {
  return std::make_unique<Subscription>(plan);
}

std::unique_ptr<Entity> make_qos_events(const Entity::Plan& plan) {
  return std::make_unique<QosEvents>(plan);
}

}  // namespace differential
