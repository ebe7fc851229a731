#include <tactus/detail/source.hpp>
#include <tactus/node.hpp>

#include "node/topic.hpp"
#include "node/wiring.hpp"

namespace tactus::detail {
namespace {

/// A subscription's history and callback. The topic's lock guards it, so that sending takes one.
class Inbox final : public Source, public Receiver {
public:
  Inbox(const Node& node, std::shared_ptr<Topic> its_topic, const QoS& its_qos,
        MessageHandler handler)
      : Source(
            describe({CallbackKind::subscription, node.get_fully_qualified_name(), its_topic->name},
                     its_qos.depth())),
        Receiver(its_qos),
        topic(std::move(its_topic)),
        history_(qos.depth()),
        handler_(std::move(handler)) {
    if (!handler_) {
      throw std::invalid_argument("the subscription of '" + topic->name + "' has no callback");
    }
  }

  Message receive(Message message) noexcept override {
    if (history_.full()) ++overwritten;
    Message oldest = history_.push_over_oldest(std::move(message));
    if (port_ != nullptr) port_->release_one();
    return oldest;
  }
  [[nodiscard]] bool is_full() const noexcept override { return history_.full(); }

  void connect(const std::shared_ptr<Port>& port) override {
    const os::Guard guard(topic->mutex);
    port_ = port;
    if (!history_.empty()) port_->release(history_.size());
  }
  void disconnect() override {
    const os::Guard guard(topic->mutex);
    port_ = nullptr;
  }
  bool run() override {
    os::Lock lock(topic->mutex);
    if (history_.empty()) return false;
    Message message = history_.pop();
    lock.unlock();
    handler_(message);
    return true;
  }

  const std::shared_ptr<Topic> topic;
  std::uint64_t overwritten = 0;

private:
  Ring<Message> history_;
  std::shared_ptr<Port> port_;
  MessageHandler handler_;
};

}  // namespace

SubscriptionBase::SubscriptionBase(Node& node, const std::string& topic, const QoS& qos,
                                   const MessageType& type, MessageHandler handler,
                                   const std::shared_ptr<CallbackGroup>& group)
    : Entity(Wiring::group_for(node, group),
             std::make_shared<Inbox>(node, Topic::named(node.resolve(topic), type), qos,
                                     std::move(handler))) {
  inside<Inbox>().topic->add(inside<Inbox>());
}

SubscriptionBase::~SubscriptionBase() { inside<Inbox>().topic->remove(inside<Inbox>()); }

const std::string& SubscriptionBase::get_topic_name() const noexcept {
  return inside<Inbox>().topic->name;
}

std::size_t SubscriptionBase::get_publisher_count() const {
  return inside<Inbox>().topic->publishers();
}

std::uint64_t SubscriptionBase::overwritten() const {
  const os::Guard guard(inside<Inbox>().topic->mutex);
  return inside<Inbox>().overwritten;
}

void refuse_to_copy(const std::type_info& type) {
  throw std::logic_error("a callback wants a " + name_of(type) +
                         " of its own, but the message is shared and cannot be copied; take it by "
                         "const reference or as a shared pointer to const");
}

}  // namespace tactus::detail
