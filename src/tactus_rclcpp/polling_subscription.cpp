// A polling subscription's history lies in rclcpp and the middleware until someone looks.

#include <atomic>
#include <rclcpp/experimental/subscription_intra_process_base.hpp>
#include <rclcpp/node_interfaces/node_waitables.hpp>
#include <tactus/qos.hpp>
#include <tactus_rclcpp/task.hpp>

#include "tactus_rclcpp/entities/sources.hpp"
#include "tasks/input.hpp"

namespace tactus_rclcpp::detail {
namespace {

using tactus::detail::Message;

bool keeps_all(const rclcpp::SubscriptionBase& subscription) {
  return depth_of(subscription.get_actual_qos().get_rmw_qos_profile()) == unbounded;
}

class PolledInput final : public tactus::detail::Input {
public:
  PolledInput(std::string node, rclcpp::SubscriptionBase::SharedPtr it,
              std::shared_ptr<Message> slot)
      : Input({CallbackKind::subscription, std::move(node), it->get_topic_name()},
              keeps_all(*it) ? tactus::QoS::keep_all().depth() : it->get_actual_qos().depth()),
        subscription_(std::move(it)),
        buffer_(subscription_->get_intra_process_waitable()),
        slot_(std::move(slot)),
        keeps_all_(keeps_all(*subscription_)) {
    subscription_->set_on_new_message_callback(
        [this](std::size_t count) { on_ready(remote_, count); });
    if (buffer_ == nullptr) return;
    buffer_->set_on_ready_callback([this](std::size_t count, int) { on_ready(local_, count); });
  }
  ~PolledInput() override {
    subscription_->clear_on_new_message_callback();
    if (buffer_ != nullptr) buffer_->clear_on_ready_callback();
  }

private:
  void on_ready(std::atomic<std::size_t>& arrivals, std::size_t count) {
    arrivals += count;
    announce(count);
  }

  // Only what was announced is asked for, so a look at a silent topic costs no take.
  void pull() override {
    const tactus::detail::os::Guard one_at_a_time(pulling_);
    if (remote_ != 0 || may_have_backlog_) pull_remote();
    if (local_ != 0) pull_local();
  }

  void pull_remote() {
    std::size_t left = remote_.exchange(0);
    // With a buffer, the count includes duplicates of what that has got.
    if (!keeps_all_) left = within_depth(left, buffer_ == nullptr);
    // The count of what came before the listener cannot be trusted.
    if (std::exchange(may_have_backlog_, false)) left = keeps_all_ ? unbounded : traits.depth;
    for (; left != 0; --left) {
      may_have_backlog_ = keeps_all_ && at_depth();
      if (may_have_backlog_ || !take_remote()) return;
    }
  }

  // rclcpp's own take would not tell a duplicate from an empty history.
  bool take_remote() {
    std::shared_ptr<void> message = subscription_->create_message();
    rclcpp::MessageInfo info(rmw_get_zero_initialized_message_info());
    const rcl_ret_t result = rcl_take(subscription_->get_subscription_handle().get(), message.get(),
                                      &info.get_rmw_message_info(), nullptr);
    if (result == RCL_RET_SUBSCRIPTION_TAKE_FAILED) return false;
    check(result, "cannot take a message");
    subscription_->handle_message(message, info);
    keep();
    return true;
  }

  void pull_local() {
    for (std::size_t left = within_depth(local_.exchange(0), true); left != 0; --left) {
      buffer_->execute(buffer_->take_data());
      keep();
    }
  }

  std::size_t within_depth(std::size_t count, bool excess_is_lost) {
    if (count <= traits.depth) return count;
    if (excess_is_lost) count_overwritten(count - traits.depth);
    return traits.depth;
  }

  void keep() {
    if (*slot_ != nullptr) store(std::move(*slot_));
  }

  const rclcpp::SubscriptionBase::SharedPtr subscription_;
  const rclcpp::Waitable::SharedPtr buffer_;  // Null without intra-process delivery.
  const std::shared_ptr<Message> slot_;
  const bool keeps_all_;
  std::atomic<std::size_t> remote_{0};
  std::atomic<std::size_t> local_{0};
  tactus::detail::os::Mutex pulling_;  // Guards the slot, and:
  bool may_have_backlog_ = true;
};

}  // namespace

std::shared_ptr<tactus::detail::Input> make_input(Topics& node,
                                                  rclcpp::SubscriptionBase::SharedPtr subscription,
                                                  std::shared_ptr<Message> slot) {
  NodeBase& base = *node.get_node_base_interface();
  // The subscription is in no group, but its warnings of an incompatible publisher are wanted.
  // They point into it, so whoever runs one holds the subscription.
  rclcpp::node_interfaces::NodeWaitables waitables(&base);
  for (const auto& [type, handler] : subscription->get_event_handlers()) {
    waitables.add_waitable({subscription, handler.get()}, nullptr);
  }
  return std::make_shared<PolledInput>(base.get_fully_qualified_name(), std::move(subscription),
                                       std::move(slot));
}

}  // namespace tactus_rclcpp::detail
