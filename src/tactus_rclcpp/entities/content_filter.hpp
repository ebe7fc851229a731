#pragma once

#include <atomic>
#include <optional>
#include <rclcpp/subscription_base.hpp>

#include "listening/reader.hpp"
#include "tactus_rclcpp/common.hpp"

namespace tactus_rclcpp::detail {

/// Notices when a content filter has given a subscription a new DDS reader; see matches.hpp.
///
/// Thread safety: any thread may call. All but `stop` need the subscription to be locked.
class ContentFilterWatch {
public:
  /// Has `owner` polled after each match. `listener` must be in the subscription's slot.
  void start(rclcpp::SubscriptionBase& subscription, Listener& listener, Poller& poller,
             Pollable& owner);
  void stop() { on_match_.reset(); }
  /// Whether the DDS reader may be new since the last call. If it surely is, this has the
  /// listeners for QoS events installed again.
  bool check(rclcpp::SubscriptionBase& subscription);
  /// Whether `check` would return true. Changes nothing.
  [[nodiscard]] bool needs_check() const {
    return had_filter_ != nullptr &&
           (has_matched_ || has_changed_ || *had_filter_ != handle_->is_cft_enabled);
  }

  /// The KeyedListener to notify of matches, for a QoS handler of the user's that has their slot.
  static const void* key_of(rclcpp::SubscriptionBase& subscription);

private:
  const rmw_subscription_t* handle_ = nullptr;
  // Members, since a function that captures more than `this` would allocate.
  Poller* poller_ = nullptr;
  Pollable* owner_ = nullptr;
  std::shared_ptr<std::atomic<bool>> had_filter_;  // Stays with the subscription.
  std::atomic<bool> has_matched_{false};
  std::atomic<bool> has_changed_{false};
  std::optional<KeyedListener> on_match_;
};

}  // namespace tactus_rclcpp::detail
