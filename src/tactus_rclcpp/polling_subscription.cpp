// A polling subscription's history lies in rclcpp and the middleware until someone looks.

#include <atomic>
#include <rclcpp/node_interfaces/node_waitables.hpp>
#include <tactus/qos.hpp>
#include <tactus_rclcpp/task.hpp>

#include "tactus_rclcpp/entities/sources.hpp"
#include "tasks/input.hpp"

namespace tactus_rclcpp::detail {
namespace {

bool keeps_all(const rclcpp::SubscriptionBase& subscription) {
  return depth_of(subscription.get_actual_qos().get_rmw_qos_profile()) == unbounded;
}

bool ignores_local_publications(const rclcpp::SubscriptionBase& subscription) {
  return rcl_subscription_get_options(subscription.get_subscription_handle().get())
      ->rmw_subscription_options.ignore_local_publications;
}

/// Reads its subscription through the same sources as an executor does, but runs them itself.
class PolledInput final : public Input {
public:
  PolledInput(const NodeInfo& node, rclcpp::SubscriptionBase::SharedPtr it,
              std::shared_ptr<Message> slot)
      : Input({CallbackKind::subscription, node.name, it->get_topic_name()},
              keeps_all(*it) ? tactus::QoS::keep_all().depth() : it->get_actual_qos().depth()),
        subscription_(std::move(it)),
        slot_(std::move(slot)),
        keeps_all_(keeps_all(*subscription_)) {
    const auto buffer = subscription_->get_intra_process_waitable();
    // A message outlives its callback here, so it must not be a loan. The middleware also counts
    // the local messages that a take skips, so with those, what exceeds the depth need not be lost.
    const bool skips_some = buffer != nullptr || ignores_local_publications(*subscription_);
    add(source_of(subscription_, node, /*may_borrow=*/false), /*excess_is_lost=*/!skips_some);
    if (buffer != nullptr) add(intra_process_source(buffer, queues_.front()->source->traits), true);
  }
  ~PolledInput() override {
    for (const auto& queue : queues_) queue->source->disconnect();
  }

private:
  /// Counts the messages that wait in the middleware, or in the intra-process buffer.
  struct Queue final : EventSink {
    void release(std::size_t count) override {
      waiting += count;
      input->announce(count);
    }
    void release_if_idle() override { release(1); }
    void arm(TimePoint /*due*/, std::uint64_t /*skipped_periods*/) override {}

    PolledInput* input = nullptr;
    Source* source = nullptr;
    bool excess_is_lost = true;
    std::atomic<std::size_t> waiting{0};
  };

  void add(const SourcePtr& source, bool excess_is_lost) {
    const auto& queue = queues_.emplace_back(std::make_shared<Queue>());
    queue->input = this;
    queue->source = sources_.emplace_back(source).get();
    queue->excess_is_lost = excess_is_lost;
    source->connect(queue);
  }

  // Only what was announced is asked for, so a look at a silent topic costs no take.
  void pull() override {
    const os::Guard one_at_a_time(pulling_);
    for (const auto& queue : queues_) {
      if (const std::size_t waiting = queue->waiting; waiting > traits.depth && !keeps_all_) {
        queue->waiting -= waiting - traits.depth;
        if (queue->excess_is_lost) count_overwritten(waiting - traits.depth);
      }
      for (std::size_t left = traits.depth; left != 0 && queue->waiting != 0; --left) {
        if (keeps_all_ && at_depth()) break;
        --queue->waiting;
        queue->source->run();
        if (*slot_ != nullptr) store(std::move(*slot_));
      }
    }
  }

  const rclcpp::SubscriptionBase::SharedPtr subscription_;
  const std::shared_ptr<Message> slot_;  // Where the subscription's callback puts its message.
  const bool keeps_all_;
  std::vector<SourcePtr> sources_;  // Each owns its queue.
  std::vector<std::shared_ptr<Queue>> queues_;
  os::Mutex pulling_;  // Guards the slot.
};

}  // namespace

std::shared_ptr<tactus::detail::Input> make_input(Topics& node,
                                                  rclcpp::SubscriptionBase::SharedPtr subscription,
                                                  std::shared_ptr<Message> slot,
                                                  const rclcpp::CallbackGroup::SharedPtr& group) {
  NodeBase& base = *node.get_node_base_interface();
  if (group != nullptr && !base.callback_group_in_node(group)) {
    throw std::invalid_argument(std::string("the polling subscription of '") +
                                subscription->get_topic_name() +
                                "' was given a callback group of another node");
  }
  // The subscription is in no group, but its QoS events are wanted.
  // Their handlers point into the subscription, so whoever runs one has to hold that too.
  rclcpp::node_interfaces::NodeWaitables waitables(&base);
  for (const auto& [type, handler] : subscription->get_event_handlers()) {
    waitables.add_waitable({subscription, handler.get()}, group);
  }
  const RclContext context = base.get_context()->get_rcl_context();
  // This poller is never connected: the sources need only its `is_ready`.
  const NodeInfo info{base.get_fully_qualified_name(), context, std::make_shared<Poller>(context)};
  return std::make_shared<PolledInput>(info, std::move(subscription), std::move(slot));
}

std::shared_ptr<tactus::detail::Input> make_input(Topics& node,
                                                  rclcpp::SubscriptionBase::SharedPtr subscription,
                                                  std::shared_ptr<Message> slot) {
  return make_input(node, std::move(subscription), std::move(slot), nullptr);
}

}  // namespace tactus_rclcpp::detail
