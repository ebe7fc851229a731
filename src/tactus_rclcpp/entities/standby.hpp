#pragma once

#include <rclcpp/service.hpp>
#include <rclcpp/subscription_base.hpp>

#include "tactus_rclcpp/entities/content_filter.hpp"

namespace tactus_rclcpp::detail {

/// Stands in for the source and job of a subscription or service until its first event.
///
/// `spin_some(node)` and its like add a node to an executor for microseconds, in which most of its
/// entities have no work. One that an earlier executor has served still has our listener, so all
/// that it needs is for that listener to ask for a review, which then attaches it.
///
/// Thread safety: every call needs the registry's lock, and all but the destructor the entity to be
/// locked.
class Standby {
public:
  /// What a standby reports to. All three must outlive it.
  struct Owner {
    /// To announce anything here, even zero events, leads to a review of the entity's group.
    Listener& changes;
    Poller& poller;
    Pollable& registry;  ///< A poll of this attaches all entities on standby.
  };

  /// Null unless the entity has a listener of ours that no source uses. The entity may already hold
  /// work, so pass the result to `look_for_work`.
  static std::unique_ptr<Standby> of(const rclcpp::SubscriptionBase::SharedPtr& subscription,
                                     const Owner& owner);
  static std::unique_ptr<Standby> of(const rclcpp::ServiceBase::SharedPtr& service,
                                     const Owner& owner);
  /// Asks one wait set about all of them. The caller must then attach those that need a source,
  /// since only later events ask for a review.
  static void look_for_work(std::span<Standby* const> all, Poller& poller);

  Standby(std::shared_ptr<Listener> listener, RclHandle handle, Listener& changes);
  ~Standby();
  Standby(const Standby&) = delete;

  /// Whether the entity has had an event, or has lost its listener.
  [[nodiscard]] bool needs_source() const { return needs_source_; }
  /// Call it before a source takes over, which cannot see a content filter that came and went.
  void hand_over(rclcpp::SubscriptionBase& subscription) { filter_.check(subscription); }

  /// Keeps the entity's place in the order of creation.
  const std::uint64_t creation;

private:
  void ask_for_source();
  void watch_buffer(const WaitablePtr& waitable);

  const std::shared_ptr<Listener> listener_;
  const RclHandle handle_;
  Listener& changes_;
  std::atomic<bool> needs_source_{false};
  std::atomic<bool> asks_for_review_{false};
  std::weak_ptr<rclcpp::experimental::SubscriptionIntraProcessBase> buffer_;
  ContentFilterWatch filter_;
};

}  // namespace tactus_rclcpp::detail
