#include "tactus_rclcpp/entities/standby.hpp"

#include "core/creation.hpp"
#include "tactus_rclcpp/rclcpp_compat.hpp"

namespace tactus_rclcpp::detail {
namespace {

using Buffer = rclcpp::experimental::SubscriptionIntraProcessBase;

/// Needs the slot's lock.
std::shared_ptr<Listener> retired_listener_in(const ListenerSlot::Function& function) {
  Listener* listener = Listener::in(function);
  return listener != nullptr && listener->is_retired() ? listener->shared_from_this() : nullptr;
}

}  // namespace

std::unique_ptr<Standby> Standby::of(const rclcpp::SubscriptionBase::SharedPtr& subscription,
                                     const Owner& owner) {
  std::unique_ptr<Standby> standby;
  {
    const std::lock_guard guard(compat::Subscription::mutex(*subscription));
    auto listener = retired_listener_in(compat::Subscription::function(*subscription));
    if (listener == nullptr) return nullptr;
    const rcl_subscription_t* handle = subscription->get_subscription_handle().get();
    standby = std::make_unique<Standby>(std::move(listener), handle, owner.changes);
    // A content filter may have come and gone, and the listener with the old DDS reader.
    if (rcl_subscription_set_on_new_message_callback(handle, Listener::on_ready,
                                                     standby->listener_.get()) != RCL_RET_OK) {
      rcl_reset_error();
      return nullptr;
    }
  }
  standby->filter_.start(*subscription, *standby->listener_, owner.poller, owner.registry);
  if (const auto buffer = subscription->get_intra_process_waitable()) standby->watch_buffer(buffer);
  return standby;
}

std::unique_ptr<Standby> Standby::of(const rclcpp::ServiceBase::SharedPtr& service,
                                     const Owner& owner) {
  const std::lock_guard guard(compat::Service::mutex(*service));
  auto listener = retired_listener_in(compat::Service::function(*service));
  if (listener == nullptr) return nullptr;
  return std::make_unique<Standby>(std::move(listener), service->get_service_handle().get(),
                                   owner.changes);
}

void Standby::look_for_work(std::span<Standby* const> all, Poller& poller) {
  for (Standby* each : all) each->asks_for_review_ = true;
  std::vector<RclHandle> handles(all.size());
  std::ranges::transform(all, handles.begin(), &Standby::handle_);
  poller.find_ready(handles, [&](std::size_t index) { all[index]->needs_source_ = true; });
}

Standby::Standby(std::shared_ptr<Listener> listener, RclHandle handle, Listener& changes)
    : creation(next_creation()),
      listener_(std::move(listener)),
      handle_(handle),
      changes_(changes) {
  const auto ask = [this](auto /*count or cause*/) { ask_for_source(); };
  listener_->set_handlers({ask, ask});
}

Standby::~Standby() {
  listener_->set_handlers({});
  if (const auto buffer = buffer_.lock()) {
    compat::IntraProcess::guard(*buffer).set_on_trigger_callback(nullptr);
  }
}

void Standby::ask_for_source() {
  if (!needs_source_.exchange(true) && asks_for_review_) changes_.announce(0);
}

void Standby::watch_buffer(const WaitablePtr& waitable) {
  const auto buffer = std::static_pointer_cast<Buffer>(waitable);
  buffer_ = buffer;
  rclcpp::GuardCondition& guard = compat::IntraProcess::guard(*buffer);
  const std::lock_guard no_trigger_meanwhile(compat::Guard::mutex(guard));
  compat::Guard::function(guard) = [this](std::size_t /*count*/) { ask_for_source(); };
  if (buffer->available_capacity() != buffer->get_actual_qos().depth()) ask_for_source();
}

}  // namespace tactus_rclcpp::detail
