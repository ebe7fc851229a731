#include <tactus/detail/source.hpp>
#include <tactus/node.hpp>

#include "native/executor/membership.hpp"
#include "native/topics/intake.hpp"
#include "os/event_count.hpp"
#include "util/backlog.hpp"

namespace tactus::detail {
namespace {

/// A subscription's history and callback. The topic's lock guards it, so that sending takes one
/// lock. It is no LockedSource, since all that `receive` touches must lie behind the Receiver,
/// where the topic prefetches.
class SubscriptionQueue final : public Source, public Receiver {
public:
  SubscriptionQueue(const Node& node, const std::string& name, std::shared_ptr<Topic> its_topic,
                    const QoS& its_qos, MessageHandler handler)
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
    intake_ = Intake::open(node, name, qos, *topic, [this](std::size_t count) {
      const os::DeferredWakeScope deferred_wakes;
      const os::Guard guard(topic->mutex);
      if (sink_ != nullptr) sink_->release(count);
    });
  }

  [[gnu::flatten]] Message receive(Message message) noexcept override {
    Message oldest = store(std::move(message));
    if (sink_ != nullptr) sink_->release_one();
    return oldest;
  }
  [[nodiscard]] bool is_full() const noexcept override { return history_.full(); }

  void connect(const std::shared_ptr<EventSink>& sink) override {
    const os::Guard guard(topic->mutex);
    sink_ = sink;
    touches_next = sink_.get();
    const std::size_t backlog = history_.size() + (outside() != nullptr ? outside()->waiting() : 0);
    if (backlog != 0) sink_->release(backlog);
  }
  void disconnect() override {
    const os::Guard guard(topic->mutex);
    sink_ = nullptr;
  }
  bool run() override {
    os::Lock lock(topic->mutex);
    if (intake_ != nullptr && (intake_->has_news() || qos.keeps_all())) {
      if (Message message = fetch(lock)) {
        lock.unlock();
        handler_(message);
        return true;
      }
    }
    if (history_.empty()) return false;
    Message message = history_.pop();
    lock.unlock();
    handler_(message);
    return true;
  }

  [[nodiscard]] const Downlink* outside() const { return intake_ ? &intake_->link() : nullptr; }

  const std::shared_ptr<Topic> topic;
  std::uint64_t overwritten = 0;

private:
  /// Returns the next message, if that is one from outside. Where both kinds wait, they share the
  /// depth; but keep-all may lose none, so there they take turns.
  Message fetch(os::Lock& lock) {
    Message next;
    const bool goes_first = history_.empty() || (qos.keeps_all() && !was_outsides_turn_);
    was_outsides_turn_ = goes_first;
    if (goes_first || !qos.keeps_all()) {
      const os::Unlocked unlocked(lock);
      intake_->fetch([&](Message message) {
        if (goes_first) {
          next = std::move(message);
          return false;
        }
        const os::Guard guard(topic->mutex);
        message = store(std::move(message));
        return true;
      });
    }
    // The middleware may hold more than there is room for events.
    const bool has_more = intake_->has_news() || history_.size() > (next != nullptr ? 0 : 1);
    if (qos.keeps_all() && has_more && sink_ != nullptr) sink_->release_if_idle();
    return next;
  }

  Message store(Message message) noexcept {
    Message oldest;
    if (history_.full()) [[unlikely]] {
      ++overwritten;
      oldest = history_.pop();
    }
    history_.push(std::move(message));
    return oldest;
  }

  Backlog<Message> history_;
  std::shared_ptr<EventSink> sink_;
  MessageHandler handler_;
  bool was_outsides_turn_ = false;
  std::unique_ptr<Intake> intake_;  // The last, since its ReadyCallback uses the others.
};

}  // namespace

SubscriptionBase::SubscriptionBase(Node& node, const std::string& topic, const QoS& qos,
                                   const MessageType& type, MessageHandler handler,
                                   const std::shared_ptr<CallbackGroup>& group)
    : Entity(Membership::group_for(node, group),
             std::make_shared<SubscriptionQueue>(
                 node, topic, Topic::named(node.resolve(topic), type), qos, std::move(handler))) {
  inside<SubscriptionQueue>().topic->add(inside<SubscriptionQueue>());
}

SubscriptionBase::~SubscriptionBase() {
  inside<SubscriptionQueue>().topic->remove(inside<SubscriptionQueue>());
}

const std::string& SubscriptionBase::get_topic_name() const noexcept {
  return inside<SubscriptionQueue>().topic->name;
}

std::size_t SubscriptionBase::get_publisher_count() const {
  const Downlink* outside = inside<SubscriptionQueue>().outside();
  return inside<SubscriptionQueue>().topic->publishers() +
         (outside != nullptr ? outside->publishers() : 0);
}

std::uint64_t SubscriptionBase::overwritten() const {
  const os::Guard guard(inside<SubscriptionQueue>().topic->mutex);
  const Downlink* outside = inside<SubscriptionQueue>().outside();
  return inside<SubscriptionQueue>().overwritten +
         (outside != nullptr ? outside->overwritten() : 0);
}

void refuse_to_copy(const std::type_info& type) {
  throw std::logic_error("a callback wants a " + name_of(type) +
                         " of its own, but the message is shared and cannot be copied; take it by "
                         "const reference or as a shared pointer to const");
}

}  // namespace tactus::detail
