// Subscriptions, services and clients.

#include <atomic>
#include <rclcpp/experimental/subscription_intra_process_base.hpp>
#include <rclcpp/logging.hpp>
#include <rcpputils/scope_exit.hpp>

#include "os/mutex.hpp"
#include "os/prefetch.hpp"
#include "tactus_rclcpp/release.hpp"
#include "tactus_rclcpp/sources.hpp"

namespace tactus_rclcpp::detail {
namespace {

namespace os = tactus::detail::os;

SourceTraits endpoint_traits(CallbackKind kind, const Home& home, std::string name,
                             const rclcpp::QoS& qos) {
  SourceTraits traits = tactus::detail::describe({kind, home.node, std::move(name)},
                                                 depth_of(qos.get_rmw_qos_profile()));
  traits.serial = true;  // rcl allows one take at a time.
  traits.watched = kind != CallbackKind::subscription;
  return traits;
}

void add_to(rcl_wait_set_t& set, rclcpp::SubscriptionBase& it) {
  check(rcl_wait_set_add_subscription(&set, it.get_subscription_handle().get(), nullptr), "poll");
}
void add_to(rcl_wait_set_t& set, rclcpp::ServiceBase& it) {
  check(rcl_wait_set_add_service(&set, it.get_service_handle().get(), nullptr), "poll");
}
void add_to(rcl_wait_set_t& set, rclcpp::ClientBase& it) {
  check(rcl_wait_set_add_client(&set, it.get_client_handle().get(), nullptr), "poll");
}

/// What the three have in common. The middleware announces new arrivals reliably, but not those
/// from before we listened, and a failed take may have consumed something that was not for us.
/// So until the queue has once been empty, we ask a wait set whether there is more.
template <class Entity>
class Endpoint : public Source, public std::enable_shared_from_this<Endpoint<Entity>> {
public:
  Endpoint(const std::shared_ptr<Entity>& entity, SourceTraits its_traits, const Home& home)
      : Source(std::move(its_traits)), entity_(entity), context_(home.context) {}

  void connect(const PortPtr& port) final {
    port_ = port;
    const auto entity = entity_.lock();
    if (entity == nullptr) return;
    listen(*entity, {this->shared_from_this(), port.get()});
    if (!holds_data(*entity)) return;
    has_backlog_ = true;
    port->release_if_idle();
  }

  void disconnect() final {
    if (const auto entity = entity_.lock()) stop_listening(*entity);
    const os::Guard guard(hearing_);
    is_connected_ = false;
  }

  bool run() final {
    const auto entity = entity_.lock();
    if (entity == nullptr) return false;
    release::trace_choice();
    return serve(*entity);
  }

protected:
  struct Listener {
    std::shared_ptr<Endpoint> source;
    const Port* port;  // So that its miss of the cache overlaps with the source's.

    void operator()(std::size_t count) const {
      os::prefetch<Port::hot_bytes>(port);
      source->hear(count);
    }
  };
  virtual void listen(Entity& entity, Listener listener) = 0;
  virtual void stop_listening(Entity& entity) = 0;
  virtual bool serve(Entity& entity) = 0;

  /// Calls `attempt` and lets the next run start. Like rclcpp, it logs an error and goes on.
  template <class Attempt>
  bool take(Entity& entity, Attempt attempt) {
    bool taken = false;
    try {
      taken = attempt();
    } catch (const rclcpp::exceptions::RCLError& error) {
      RCLCPP_ERROR(rclcpp::get_logger("tactus"), "cannot take for %s: %s",
                   to_string(*traits.info).c_str(), error.what());
      has_backlog_ = false;  // It might never shrink.
    }
    if (has_backlog_.load(std::memory_order_relaxed)) [[unlikely]] {
      has_backlog_ = holds_data(entity);
      if (has_backlog_) port_->release_if_idle();
    }
    port_->allow_overlap();
    return taken;
  }

private:
  void hear(std::size_t count) {
    const os::Guard guard(hearing_);
    if (!is_connected_) return;
    if (count == 1 && !traits.watched) return port_->release_one();
    port_->release(count);
  }

  bool holds_data(Entity& entity) const {
    WaitSet poll(context_, {.subscriptions = 1, .clients = 1, .services = 1});
    if (!poll) return false;
    add_to(poll.set, entity);
    return poll.wait({});
  }

  const std::weak_ptr<Entity> entity_;
  const RclContext context_;
  PortPtr port_;
  std::atomic<bool> has_backlog_{false};
  os::Mutex hearing_;  // An entity that is being destroyed may still announce.
  bool is_connected_ = true;
};

class SubscriptionSource final : public Endpoint<rclcpp::SubscriptionBase> {
public:
  SubscriptionSource(const rclcpp::SubscriptionBase::SharedPtr& it, const Home& home)
      : Endpoint(it,
                 endpoint_traits(CallbackKind::subscription, home, it->get_topic_name(),
                                 it->get_actual_qos()),
                 home),
        handle_(it->get_subscription_handle().get()),
        is_serialized_(it->is_serialized()),
        loans_(!is_serialized_ && it->can_loan_messages()) {}

private:
  // A QoS handler can keep the rcl handle alive after the subscription, and rclcpp would leave
  // the middleware calling a listener that is gone. So the listener's last act is to unhook itself.
  void listen(rclcpp::SubscriptionBase& it, Listener listener) override {
    const std::shared_ptr<void> unhook(nullptr, [handle = it.get_subscription_handle()](void*) {
      if (rcl_subscription_set_on_new_message_callback(handle.get(), nullptr, nullptr) !=
          RCL_RET_OK) {
        rcl_reset_error();
      }
    });
    it.set_on_new_message_callback(Hooked{std::move(listener), unhook});
  }
  struct Hooked {
    Listener listener;
    std::shared_ptr<void> unhook;  // Last, so that it is destroyed first.
    void operator()(std::size_t count) const { listener(count); }
  };

  void stop_listening(rclcpp::SubscriptionBase& it) override { it.clear_on_new_message_callback(); }

  bool serve(rclcpp::SubscriptionBase& it) override {
    release::trace_execute(handle_);
    rclcpp::MessageInfo info(rmw_get_zero_initialized_message_info());
    if (is_serialized_) return serve_serialized(it, info);
    if (loans_) return serve_loaned(it, info);
    std::shared_ptr<void> message = it.create_message();
    const auto give_back = rcpputils::make_scope_exit([&] { it.return_message(message); });
    if (!take(it, [&] { return it.take_type_erased(message.get(), info); })) return false;
    it.handle_message(message, info);
    return true;
  }

  bool serve_serialized(rclcpp::SubscriptionBase& it, rclcpp::MessageInfo& info) {
    auto message = it.create_serialized_message();
    const auto give_back =
        rcpputils::make_scope_exit([&] { it.return_serialized_message(message); });
    if (!take(it, [&] { return it.take_serialized(*message, info); })) return false;
    it.handle_serialized_message(message, info);
    return true;
  }

  bool serve_loaned(rclcpp::SubscriptionBase& it, rclcpp::MessageInfo& info) {
    void* message = nullptr;
    const auto borrow = [&] {
      const rcl_ret_t result =
          rcl_take_loaned_message(handle_, &message, &info.get_rmw_message_info(), nullptr);
      if (result != RCL_RET_SUBSCRIPTION_TAKE_FAILED) check(result, "cannot borrow a message");
      return result == RCL_RET_OK;
    };
    if (!take(it, borrow)) return false;
    const auto give_back = rcpputils::make_scope_exit([&] {
      if (rcl_return_loaned_message_from_subscription(handle_, message) == RCL_RET_OK) return;
      RCLCPP_ERROR(rclcpp::get_logger("tactus"), "cannot return a loaned message of %s: %s",
                   it.get_topic_name(), rcl_get_error_string().str);
      rcl_reset_error();
    });
    it.handle_loaned_message(message, info);
    return true;
  }

  const rcl_subscription_t* const handle_;  // Valid while the subscription is locked.
  const bool is_serialized_;
  const bool loans_;
};

class ServiceSource final : public Endpoint<rclcpp::ServiceBase> {
public:
  using Endpoint::Endpoint;

private:
  void listen(rclcpp::ServiceBase& it, Listener listener) override {
    it.set_on_new_request_callback(std::move(listener));
  }
  // Fast DDS calls a cleared listener if a request arrives meanwhile, so an idle one stays.
  void stop_listening(rclcpp::ServiceBase& it) override {
    it.set_on_new_request_callback([](std::size_t) {});
  }
  bool serve(rclcpp::ServiceBase& it) override {
    auto header = it.create_request_header();
    auto request = it.create_request();
    if (!take(it, [&] { return it.take_type_erased_request(request.get(), *header); })) {
      return false;
    }
    it.handle_request(std::move(header), std::move(request));
    return true;
  }
};

class ClientSource final : public Endpoint<rclcpp::ClientBase> {
public:
  using Endpoint::Endpoint;

private:
  void listen(rclcpp::ClientBase& it, Listener listener) override {
    it.set_on_new_response_callback(std::move(listener));
  }
  void stop_listening(rclcpp::ClientBase& it) override { it.clear_on_new_response_callback(); }
  bool serve(rclcpp::ClientBase& it) override {
    auto header = it.create_request_header();
    auto reply = it.create_response();
    if (!take(it, [&] { return it.take_type_erased_response(reply.get(), *header); })) return false;
    it.handle_response(std::move(header), std::move(reply));
    return true;
  }
};

using Buffer = rclcpp::experimental::SubscriptionIntraProcessBase;

class IntraProcessSource final : public Source {
public:
  IntraProcessSource(const std::shared_ptr<Buffer>& buffer, SourceTraits its_traits)
      : Source(std::move(its_traits)), buffer_(buffer), must_look_first_(traits.serial) {}

  void connect(const PortPtr& port) override {
    port_ = port;
    const auto buffer = buffer_.lock();
    if (buffer == nullptr) return;
    release::IntraProcess::listen(*buffer, [raw = port.get()](std::size_t) { raw->release_one(); });
    port->release(traits.depth - buffer->available_capacity());
  }

  void disconnect() override {
    if (const auto buffer = buffer_.lock()) buffer->clear_on_ready_callback();
  }

  bool run() override {
    const auto buffer = buffer_.lock();
    if (buffer == nullptr) return false;
    release::trace_choice();
    const std::shared_ptr<void> message =
        must_look_first_ ? take_with_care(*buffer) : buffer->take_data();
    if (traits.serial) port_->allow_overlap();
    if (message == nullptr) return false;
    buffer->execute(message);
    return true;
  }

private:
  // rclcpp crashes if a callback that owns its message takes from an empty buffer of shared ones.
  std::shared_ptr<void> take_with_care(Buffer& buffer) {
    if (buffer.available_capacity() == traits.depth) return nullptr;
    std::shared_ptr<void> message = buffer.take_data();
    must_look_first_ = message == nullptr || !release::holds_shared_message(message);
    return message;
  }

  const std::weak_ptr<Buffer> buffer_;
  PortPtr port_;
  bool must_look_first_;
};

}  // namespace

SourcePtr source_of(const rclcpp::SubscriptionBase::SharedPtr& subscription, const Home& home) {
  return std::make_shared<SubscriptionSource>(subscription, home);
}

SourcePtr source_of(const rclcpp::ServiceBase::SharedPtr& service, const Home& home) {
  return std::make_shared<ServiceSource>(
      service,
      endpoint_traits(CallbackKind::service, home, service->get_service_name(),
                      service->get_request_subscription_actual_qos()),
      home);
}

SourcePtr source_of(const rclcpp::ClientBase::SharedPtr& client, const Home& home) {
  return std::make_shared<ClientSource>(
      client,
      endpoint_traits(CallbackKind::client, home, client->get_service_name(),
                      client->get_response_subscription_actual_qos()),
      home);
}

SourcePtr intra_process_source(const rclcpp::Waitable::SharedPtr& waitable, SourceTraits traits) {
  const auto buffer = std::static_pointer_cast<Buffer>(waitable);
  traits.depth = buffer->get_actual_qos().depth();
  traits.serial = buffer->use_take_shared_method();
  return std::make_shared<IntraProcessSource>(buffer, std::move(traits));
}

}  // namespace tactus_rclcpp::detail
