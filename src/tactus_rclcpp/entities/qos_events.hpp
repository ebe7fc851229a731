#pragma once

#include <optional>
#include <rclcpp/event_handler.hpp>

#include "listening/listener.hpp"
#include "tactus_rclcpp/entities/sources.hpp"

namespace tactus_rclcpp::detail {

/// All QoS events of one group as one source, since every publisher and subscription brings
/// handlers for them and few ever run. The events of one handler merge, as their statuses do.
///
/// Thread safety: any thread may call. `adopt` needs the registry's lock.
class QosEvents final : public Source, public Pollable {
public:
  struct Handler {
    rclcpp::SubscriptionBase::SharedPtr subscription;  ///< Null for a publisher's handler.
    std::shared_ptr<rclcpp::EventHandlerBase> handler;
  };

  static SourceTraits traits_in(const NodeInfo& node);
  /// Whether a listener on `handler` could deadlock the middleware, so that it must not be adopted.
  static bool needs_wait_set(const Handler& handler);
  /// Installs the listeners of a subscription again, after it has got a new DDS reader.
  static void listen_again(rclcpp::SubscriptionBase& subscription);

  explicit QosEvents(const NodeInfo& node);

  /// Serves these handlers from now on.
  void adopt(std::span<Handler> handlers);
  /// Until the source is connected, its first event goes to `changes`. Pass null to end that.
  void stand_by(Listener* changes);

  void connect(const SinkPtr& sink) override;
  void disconnect() override;
  bool run() override;
  /// Offers the handlers again whose last take has thrown.
  void poll() override;

private:
  struct WeakHandler {
    std::optional<std::weak_ptr<rclcpp::SubscriptionBase>> subscription;
    std::weak_ptr<rclcpp::EventHandlerBase> handler;
  };
  struct PendingQosEvents;
  struct QosListener;

  std::optional<WeakHandler> next_pending();
  std::shared_ptr<void> take(const Handler& handler, const WeakHandler& weak);

  const std::shared_ptr<Poller> poller_;
  const std::shared_ptr<PendingQosEvents> pending_events_;
  SinkPtr sink_;
  std::vector<WeakHandler> failed_;  // `qos_mutex` guards this.
};

}  // namespace tactus_rclcpp::detail
