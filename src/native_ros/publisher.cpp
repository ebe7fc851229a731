#include <rcl/error_handling.h>
#include <rmw/rmw.h>

#include <optional>

#include "native_ros/events.hpp"
#include "native_ros/natives.hpp"
#include "native_ros/node.hpp"
#include "native_ros/type_support.hpp"

namespace tactus::ros::detail {
namespace {

class Writer final : public Uplink {
public:
  Writer(const NodePtr& node, const std::string& topic, const QoS& qos,
         const rosidl_message_type_support_t* type)
      : qos_(qos),
        natives_(Natives::of(node->resolve(topic, false))),
        session_(node->session),
        qos_watch_(session_->io_thread) {
    rcl_publisher_options_t options = rcl_publisher_get_default_options();
    options.qos = profile_of(qos);
    endpoint_.emplace(node, node->describe("publisher", natives_->topic), rcl_publisher_init, type,
                      topic, options);
    rmw_gid_t gid{};
    check(rmw_get_gid_for_publisher(rcl_publisher_get_rmw_handle(&endpoint_->rcl), &gid),
          endpoint_->title);
    gid_ = gid_of(gid);
    hears_of_matches_ = matches_.open(endpoint_->rcl, RCL_PUBLISHER_MATCHED);
    qos_watch_.open(endpoint_->rcl, endpoint_->title);
    const os::Guard guard(natives_->mutex);
    natives_->senders.push_back(gid_);
    entry_ = natives_->publishers.insert(natives_->publishers.end(), qos);
  }

  ~Writer() override {
    os::Lock lock(natives_->mutex);
    natives_->publishers.erase(entry_);
    lock.unlock();
    qos_watch_.close();
    matches_.close();
    endpoint_.reset();
    lock.lock();
    std::erase(natives_->senders, gid_);
    if (!has_sent_) return;
    for (Natives::Subscription& each : natives_->subscriptions) {
      each.departed.push_back(gid_);
      each.on_ready(1);  // It forgets the name when it finds itself empty.
    }
  }

  void send(const void* message) override {
    if (!qos_.is_transient_local()) {
      const std::uint64_t changes = changes_;
      if (subscriptions() == 0) {
        if (hears_of_matches_) unheard_at_ = changes;
        return;
      }
    }
    has_sent_.store(true, std::memory_order_relaxed);
    is_publishing = true;
    const rcl_ret_t result = rcl_publish(&endpoint_->rcl, message, nullptr);
    is_publishing = false;
    if (result == RCL_RET_OK) return;
    if (session_->is_open()) check(result, endpoint_->title);
    rcl_reset_error();
  }

  [[nodiscard]] std::size_t subscriptions() const override {
    const os::Guard guard(natives_->mutex);
    std::size_t matched = 0;
    // Only a shutdown makes it fail, and then there is nobody.
    if (rcl_publisher_get_subscription_count(&endpoint_->rcl, &matched) != RCL_RET_OK) {
      rcl_reset_error();
    }
    for (const Natives::Subscription& each : natives_->subscriptions) {
      if (matched != 0 && each.is_on_graph && Natives::suits(qos_, each.qos)) --matched;
    }
    return matched;
  }

private:
  const QoS qos_;
  const std::shared_ptr<Natives> natives_;
  const std::shared_ptr<Session> session_;
  std::list<QoS>::iterator entry_;
  Gid gid_{};
  bool hears_of_matches_ = false;
  std::atomic<bool> has_sent_{false};
  Event matches_{[this] { ++changes_; }};
  QosWatch qos_watch_;
  std::optional<Endpoint<rcl_publisher_t, rcl_publisher_fini>> endpoint_;
};

}  // namespace

std::unique_ptr<Uplink> GraphNode::publisher(const std::string& topic, const QoS& qos,
                                             const MessageType& type) {
  const auto* support = support_of(type);
  return support != nullptr ? std::make_unique<Writer>(node_, topic, qos, support) : nullptr;
}

}  // namespace tactus::ros::detail
