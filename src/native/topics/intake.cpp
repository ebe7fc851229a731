#include "native/topics/intake.hpp"

#include "native/executor/membership.hpp"

namespace tactus::detail {

std::unique_ptr<Intake> Intake::open(const Node& node, const std::string& name, const QoS& qos,
                                     Topic& topic, ReadyCallback on_ready) {
  NodeLink* outside = Membership::link_of(node);
  if (outside == nullptr) return nullptr;
  auto link = outside->subscription(name, qos, topic.type, std::move(on_ready));
  return link != nullptr ? std::make_unique<Intake>(topic, std::move(link)) : nullptr;
}

Message Intake::take() {
  Slot* slot = nullptr;
  Message message = topic_.claim(slot);
  if (!slot->holds_object) topic_.type.construct(slot->storage);
  slot->holds_object = slot->keeps_object = true;
  return link_->take(slot->storage) ? std::move(message) : nullptr;
}

}  // namespace tactus::detail
