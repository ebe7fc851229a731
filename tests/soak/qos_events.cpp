#include <rclcpp/node.hpp>
#include <std_msgs/msg/int32.hpp>

#include "soak/checks.hpp"
#include "soak/traffic.hpp"
#include "support/middleware.hpp"
#include "support/real_nodes.hpp"
#include "support/way_of.hpp"

namespace tactus::test {
namespace {

/// Each new peer adds one to a status: a subscription to the publisher's matches, and a publisher
/// to the subscription's matches or, if it is best effort, to its incompatible peers.
class QosEvents final : public Traffic {
public:
  QosEvents(rclcpp::Node::SharedPtr node, const std::string& name, CheckedGroup group)
      : node_(std::move(node)), out_(name + "/out"), in_(name + "/in"), group_(std::move(group)) {
    rclcpp::PublisherOptions sending;
    rclcpp::SubscriptionOptions receiving;
    sending.callback_group = receiving.callback_group =
        std::static_pointer_cast<rclcpp::CallbackGroup>(group_.handle);
    sending.event_callbacks.matched_callback = [this](auto& it) { hear(readers_, it); };
    receiving.event_callbacks.matched_callback = [this](auto& it) { hear(writers_, it); };
    receiving.event_callbacks.incompatible_qos_callback = [this](auto& it) {
      hear(incompatible_, it);
    };
    publisher_ = node_->create_publisher<Message>(out_, 1, sending);
    subscription_ = node_->create_subscription<Message>(in_, 1, ignore, receiving);
  }

  void advance() override {
    const std::unique_lock lock(advancing_, std::try_to_lock);
    if (!lock.owns_lock()) return;
    Status& status = *std::array{&readers_, &writers_, &incompatible_}[pick(is_zenoh() ? 2 : 3)];
    ++status.caused;
    if (&status == &readers_) {
      status.peer = node_->create_subscription<Message>(out_, 1, ignore);
      return;
    }
    rclcpp::PublisherOptions quiet;
    quiet.use_default_callbacks = false;
    const auto qos = &status == &incompatible_ ? rclcpp::QoS(1).best_effort() : rclcpp::QoS(1);
    status.peer = node_->create_publisher<Message>(in_, qos, quiet);
  }
  void settle() override {
    for (const Status* status : {&readers_, &writers_, &incompatible_}) {
      require_soon([&] { return status->heard == status->caused; }, "every QoS event is reported");
    }
  }
  [[nodiscard]] int count() const override {
    return readers_.heard + writers_.heard + incompatible_.heard;
  }

private:
  using Message = std_msgs::msg::Int32;
  struct Status {
    std::atomic<int> caused{0};
    std::atomic<int> heard{0};
    Handle peer;
  };

  static void ignore(const Message& /*message*/) {}

  void hear(Status& status, const auto& info) const {
    group_.run([&] {
      const int total = static_cast<int>(info.total_count);
      require(total >= status.heard.exchange(total), "QoS events come in order");
      require(total <= status.caused, "each QoS event has a cause");
    });
  }

  const rclcpp::Node::SharedPtr node_;
  const std::string out_;
  const std::string in_;
  const CheckedGroup group_;
  std::mutex advancing_;
  Status readers_;
  Status writers_;
  Status incompatible_;
  Handle publisher_;
  Handle subscription_;
};

}  // namespace

std::unique_ptr<Traffic> make_qos_events(AnyNode& node, const std::string& name,
                                         CheckedGroup group) {
  return std::make_unique<QosEvents>(rclcpp_node_of(node), private_name(name), std::move(group));
}

}  // namespace tactus::test
