#include <tactus/node.hpp>

#include "native/topics/intake.hpp"
#include "tasks/input.hpp"

namespace tactus {
namespace detail {
namespace {

class TopicInput final : public Input, public Receiver {
public:
  TopicInput(const Node& node, const std::string& name, std::shared_ptr<Topic> topic,
             const QoS& its_qos)
      : Input({CallbackKind::subscription, node.get_fully_qualified_name(), topic->name},
              its_qos.depth()),
        Receiver(its_qos),
        topic_(std::move(topic)),
        intake_(Intake::open(node, name, qos, *topic_, [this](std::size_t n) { announce(n); })) {
    most_set_aside = 2 * qos.depth() + 1;  // Latched, and taken or waiting for a match.
    topic_->add(*this);
  }
  ~TopicInput() override { topic_->remove(*this); }

  Message receive(Message message) noexcept override { return push(std::move(message)); }
  [[nodiscard]] bool is_full() const noexcept override { return at_depth(); }

private:
  void pull() override {
    if (intake_ == nullptr || !intake_->has_news() || must_wait()) return;
    intake_->fetch([this](Message message) {
      store(std::move(message));
      return !must_wait();
    });
  }
  [[nodiscard]] bool must_wait() const { return qos.keeps_all() && at_depth(); }

  const std::shared_ptr<Topic> topic_;
  const std::unique_ptr<Intake> intake_;
};

}  // namespace

const std::string& PollingSubscriptionBase::get_topic_name() const noexcept {
  return input_->traits.info->name;
}

std::uint64_t PollingSubscriptionBase::overwritten() const { return input_->overwritten(); }

const std::shared_ptr<Input>& PollingSubscriptionBase::input_of(
    const PollingSubscriptionBase* subscription) {
  if (subscription == nullptr) throw std::invalid_argument("the polling subscription is null");
  return subscription->input_;
}

Batch PollingSubscriptionBase::look(bool removes) {
  return removes ? input_->take() : input_->read();
}

}  // namespace detail

std::shared_ptr<detail::Input> Node::make_input(const std::string& topic, const QoS& qos,
                                                const detail::MessageType& type) {
  return std::make_shared<detail::TopicInput>(*this, topic,
                                              detail::Topic::named(resolve(topic), type), qos);
}

}  // namespace tactus
