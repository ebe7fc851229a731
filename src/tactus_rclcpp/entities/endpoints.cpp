// Subscriptions, services and clients, as far as they go through the middleware.

#include <rclcpp/logging.hpp>

#include "listening/keys.hpp"
#include "native_ros/message_trace.hpp"
#include "tactus_rclcpp/entities/content_filter.hpp"
#include "tactus_rclcpp/entities/sources.hpp"
#include "tactus_rclcpp/rclcpp_compat.hpp"

namespace tactus_rclcpp::detail {
namespace {

SourceTraits endpoint_traits(CallbackKind kind, const NodeInfo& node, std::string name,
                             std::size_t depth) {
  SourceTraits traits = describe({kind, node.name, std::move(name)}, depth);
  traits.creation = node.creation.value_or(traits.creation);
  traits.serial = true;  // rcl allows one take at a time.
  traits.watched = kind != CallbackKind::subscription;
  return traits;
}

/// What subscriptions, services and clients have in common. `Members` is the entity's class in
/// rclcpp_compat.hpp.
template <class Entity, class Members>
class Endpoint : public Source, public Pollable {
public:
  Endpoint(const std::shared_ptr<Entity>& entity, SourceTraits its_traits, const NodeInfo& node)
      : Source(std::move(its_traits)),
        entity_(entity),
        reader_(Members::handle(*entity).get(), slot_of(entity), traits.depth, node.poller, *this),
        poller_(node.poller) {}

  void connect(const SinkPtr& sink) override {
    sink_ = sink;
    const auto entity = entity_.lock();
    if (entity == nullptr) return;
    poller_->add(*this);
    reader_.connect(*sink, traits.watched);
  }

  void disconnect() override {
    reader_.disconnect();
    poller_->remove(*this);
  }

  void poll() override {
    if (const auto entity = entity_.lock()) reader_.poll();
  }

  std::shared_ptr<const void> lock_if_idle(RclHandle& handle) override {
    handle = reader_.handle();
    return reader_.is_idle() ? entity_.lock() : nullptr;
  }

  bool run() final {
    const auto entity = entity_.lock();
    if (entity == nullptr) return false;
    compat::trace_choice();
    return take_and_run(*entity);
  }

protected:
  // A QoS handler can keep the rcl handle alive after its entity. A service's handle may be the
  // user's own, and finalised first.
  static ListenerSlot slot_of(const std::shared_ptr<Entity>& entity) {
    ListenerSlot slot = slot_for(entity, Members::mutex(*entity), Members::function(*entity),
                                 Members::handle(*entity).get());
    slot.handle = [&it = *entity] { return Members::handle(it); };
    slot.shares_handle = !slot.is_service;
    slot.can_be_disabled = compat::has_disable_callbacks<Entity>;
    return slot;
  }

  virtual bool take_and_run(Entity& entity) = 0;

  /// Calls `attempt`, and then lets the next run start. rcl's errors are only logged, as in rclcpp.
  template <class Attempt>
  bool take(Attempt attempt) {
    bool taken = false;
    try {
      taken = reader_.take(attempt);
    } catch (const rclcpp::exceptions::RCLError& error) {
      RCLCPP_ERROR(rclcpp::get_logger("tactus"), "cannot take for %s: %s",
                   to_string(*traits.info).c_str(), error.what());
    }
    if (can_overlap_itself_) sink_->allow_overlap();
    return taken;
  }

  const std::weak_ptr<Entity> entity_;
  SinkPtr sink_;
  Reader reader_;
  const std::shared_ptr<Poller> poller_;
  bool can_overlap_itself_ = true;
};

class SubscriptionSource final : public Endpoint<rclcpp::SubscriptionBase, compat::Subscription> {
public:
  SubscriptionSource(const rclcpp::SubscriptionBase::SharedPtr& it, const NodeInfo& node,
                     bool may_borrow)
      : Endpoint(it,
                 endpoint_traits(CallbackKind::subscription, node, it->get_topic_name(),
                                 capacity_of(it->get_actual_qos().get_rmw_qos_profile(),
                                             it->get_message_type_support_handle())),
                 node),
        handle_(it->get_subscription_handle().get()),
        is_serialized_(it->is_serialized()),
        loans_(may_borrow && !is_serialized_ && it->can_loan_messages()) {
    can_overlap_itself_ = compat::can_overlap_itself(*it);
  }

  void connect(const SinkPtr& sink) override {
    Endpoint::connect(sink);
    if (const auto it = entity_.lock()) filter_.start(*it, reader_.listener(), *poller_, *this);
  }

  void disconnect() override {
    filter_.stop();
    Endpoint::disconnect();
  }

  void poll() override {
    if (const auto it = entity_.lock()) reader_.poll(filter_.check(*it));
  }

  std::shared_ptr<const void> lock_if_idle(RclHandle& handle) override {
    auto subscription = Endpoint::lock_if_idle(handle);
    return subscription != nullptr && !filter_.needs_check() ? subscription : nullptr;
  }

private:
  bool take_and_run(rclcpp::SubscriptionBase& it) override {
    compat::trace_execute(handle_);
    rclcpp::MessageInfo info(rmw_get_zero_initialized_message_info());
    if (is_serialized_) return take_and_run_serialized(it, info);
    if (loans_) return take_and_run_loaned(it, info);
    std::shared_ptr<void> message;
    const auto attempt = [&] {
      message = it.create_message();
      return it.take_type_erased(message.get(), info);
    };
    return take_and_handle(
        info, attempt, [&] { it.handle_message(message, info); },
        [&] {
          if (message != nullptr) it.return_message(message);
        });
  }

  bool take_and_run_serialized(rclcpp::SubscriptionBase& it, rclcpp::MessageInfo& info) {
    std::shared_ptr<rclcpp::SerializedMessage> message;
    const auto attempt = [&] {
      message = it.create_serialized_message();
      return it.take_serialized(*message, info);
    };
    return take_and_handle(
        info, attempt, [&] { it.handle_serialized_message(message, info); },
        [&] {
          if (message != nullptr) it.return_serialized_message(message);
        });
  }

  bool take_and_run_loaned(rclcpp::SubscriptionBase& it, rclcpp::MessageInfo& info) {
    void* message = nullptr;
    const auto borrow = [&] {
      const rcl_ret_t result =
          rcl_take_loaned_message(handle_, &message, &info.get_rmw_message_info(), nullptr);
      if (result != RCL_RET_SUBSCRIPTION_TAKE_FAILED) check(result, "cannot borrow a message");
      return result == RCL_RET_OK;
    };
    const auto give_back = [&] {
      if (message == nullptr) return;
      if (rcl_return_loaned_message_from_subscription(handle_, message) == RCL_RET_OK) return;
      RCLCPP_ERROR(rclcpp::get_logger("tactus"), "cannot return a loaned message of %s: %s",
                   it.get_topic_name(), rcl_get_error_string().str);
      rcl_reset_error();
    };
    return take_and_handle(
        info, borrow, [&] { it.handle_loaned_message(message, info); }, give_back);
  }

  bool came_while_disabled(const rclcpp::MessageInfo& info) {
    return compat::can_disable_callbacks &&
           reader_.listener().came_while_disabled(info.get_rmw_message_info().source_timestamp);
  }

  // `give_back` can be the user's memory strategy and throw, so no destructor may call it.
  bool take_and_handle(const rclcpp::MessageInfo& info, auto attempt, auto handle, auto give_back) {
    bool taken = false;
    try {
      taken = take(attempt) && !came_while_disabled(info);
      if (taken) {
        note_taken(info.get_rmw_message_info(), traits.info->name.c_str());
        handle();
      }
    } catch (...) {
      give_back();
      throw;
    }
    give_back();
    return taken;
  }

  const rcl_subscription_t* const handle_;  // Valid while the subscription is locked.
  const bool is_serialized_;
  const bool loans_;
  ContentFilterWatch filter_;
};

/// A service takes requests, and a client replies, in the same steps under other names.
template <class Entity, class Members, auto create, auto take_into, auto handle>
class CallEndpoint final : public Endpoint<Entity, Members> {
public:
  using Endpoint<Entity, Members>::Endpoint;

private:
  bool take_and_run(Entity& it) override {
    std::shared_ptr<rmw_request_id_t> header;
    std::shared_ptr<void> data;
    const auto attempt = [&] {
      header = it.create_request_header();
      data = (it.*create)();
      return (it.*take_into)(data.get(), *header);
    };
    if (!this->take(attempt)) return false;
    (it.*handle)(std::move(header), std::move(data));
    return true;
  }
};

using rclcpp::ClientBase, rclcpp::ServiceBase;
using ServiceSource =
    CallEndpoint<ServiceBase, compat::Service, &ServiceBase::create_request,
                 &ServiceBase::take_type_erased_request, &ServiceBase::handle_request>;
using ClientSource =
    CallEndpoint<ClientBase, compat::Client, &ClientBase::create_response,
                 &ClientBase::take_type_erased_response, &ClientBase::handle_response>;

}  // namespace

SourcePtr source_of(const rclcpp::SubscriptionBase::SharedPtr& subscription, const NodeInfo& node,
                    bool may_borrow) {
  return std::make_shared<SubscriptionSource>(subscription, node, may_borrow);
}

SourcePtr source_of(const rclcpp::ServiceBase::SharedPtr& service, const NodeInfo& node) {
  return std::make_shared<ServiceSource>(
      service,
      endpoint_traits(
          CallbackKind::service, node, service->get_service_name(),
          depth_of(service->get_request_subscription_actual_qos().get_rmw_qos_profile())),
      node);
}

SourcePtr source_of(const rclcpp::ClientBase::SharedPtr& client, const NodeInfo& node) {
  return std::make_shared<ClientSource>(
      client,
      endpoint_traits(
          CallbackKind::client, node, client->get_service_name(),
          depth_of(client->get_response_subscription_actual_qos().get_rmw_qos_profile())),
      node);
}

}  // namespace tactus_rclcpp::detail
