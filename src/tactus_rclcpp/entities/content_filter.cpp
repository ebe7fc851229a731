#include "tactus_rclcpp/entities/content_filter.hpp"

#include "dispatch/worker.hpp"
#include "listening/matches.hpp"
#include "tactus_rclcpp/entities/qos_events.hpp"
#include "tactus_rclcpp/rclcpp_compat.hpp"

namespace tactus_rclcpp::detail {
namespace {

const rmw_subscription_t* rmw_handle_of(rclcpp::SubscriptionBase& subscription) {
  return rcl_subscription_get_rmw_handle(subscription.get_subscription_handle().get());
}

}  // namespace

const void* ContentFilterWatch::key_of(rclcpp::SubscriptionBase& subscription) {
  return rmw_handle_of(subscription);
}

void ContentFilterWatch::start(rclcpp::SubscriptionBase& subscription, Listener& listener,
                               Poller& poller, Pollable& owner) {
  if (!is_fast_dds()) return;
  handle_ = rmw_handle_of(subscription);
  {
    const std::lock_guard guard(compat::Subscription::mutex(subscription));
    // Only once, since a listener for events can deadlock with one that is there already.
    if (listener.state == nullptr) {
      listener.state = std::make_shared<std::atomic<bool>>(handle_->is_cft_enabled);
      if (!subscription.get_event_handlers().contains(RCL_SUBSCRIPTION_MATCHED)) {
        listen_for_matches(*subscription.get_subscription_handle());
      }
    }
    had_filter_ = std::static_pointer_cast<std::atomic<bool>>(listener.state);
  }
  check(subscription);
  poller_ = &poller;
  owner_ = &owner;
  on_match_.emplace(handle_, [this](std::size_t /*count*/) {
    // A filter that comes and goes between two checks shows only here.
    if (handle_->is_cft_enabled != *had_filter_) has_changed_ = true;
    has_matched_ = true;
    // In `spin_all` the poll cannot start before the callback that sets the filter has returned.
    const bool is_in_callback = current_worker != nullptr && !poller_->may_sleep();
    poller_->request(*owner_, is_in_callback ? Duration::zero() : time_to_make_a_reader);
  });
}

bool ContentFilterWatch::check(rclcpp::SubscriptionBase& subscription) {
  if (had_filter_ == nullptr) return false;
  const bool has_filter = handle_->is_cft_enabled;
  const bool differs = had_filter_->exchange(has_filter) != has_filter;
  const bool is_new = has_changed_.exchange(false) || differs;
  if (is_new) QosEvents::listen_again(subscription);
  return has_matched_.exchange(false) || is_new;
}

}  // namespace tactus_rclcpp::detail
