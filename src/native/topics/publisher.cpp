#include <cstring>
#include <tactus/node.hpp>

#include "dispatch/simulation.hpp"
#include "native/bridge.hpp"
#include "native/executor/membership.hpp"
#include "native/topics/topic.hpp"

namespace tactus::detail {

/// A publisher's place on its topic. In virtual time it may outlive the publisher.
class Outlet {
public:
  Outlet(std::shared_ptr<Topic> its_topic, const QoS& qos)
      : topic(std::move(its_topic)), kept(qos.is_transient_local() ? qos.depth() : 0) {
    topic->add_publisher(kept);
  }
  ~Outlet() { topic->remove_publisher(kept); }

  [[nodiscard]] bool reaches_out() const noexcept {
    return uplink != nullptr && uplink->may_be_heard();
  }

  const std::shared_ptr<Topic> topic;
  Ring<Message> kept;
  std::unique_ptr<Uplink> uplink;
};

PublisherBase::PublisherBase(Node& node, const std::string& topic, const QoS& qos,
                             const MessageType& type)
    : outlet_(std::make_shared<Outlet>(Topic::named(node.resolve(topic), type), qos)) {
  if (NodeLink* link = Membership::link_of(node))
    outlet_->uplink = link->publisher(topic, qos, type);
}

PublisherBase::~PublisherBase() = default;

const std::string& PublisherBase::get_topic_name() const noexcept { return outlet_->topic->name; }

std::size_t PublisherBase::get_subscription_count() const {
  return outlet_->topic->receivers() + (outlet_->uplink ? outlet_->uplink->subscriptions() : 0);
}

Message PublisherBase::claim(Slot*& slot, void* adopted) {
  return outlet_->topic->claim(slot, adopted);
}

void PublisherBase::send(Message message) {
  if (message == nullptr) {
    throw std::invalid_argument("cannot publish a null pointer on '" + get_topic_name() + "'");
  }
  if (Simulation::is_ahead()) [[unlikely]] {
    Simulation::active()->put_off([outlet = outlet_, message = std::move(message)]() mutable {
      outlet->topic->send(std::move(message), outlet->kept);
    });
  } else if (outlet_->reaches_out()) {
    outlet_->topic->send(message, outlet_->kept);
    outlet_->uplink->send(message.get());
  } else {
    outlet_->topic->send(std::move(message), outlet_->kept);
  }
}

void PublisherBase::send_bytes(const void* bytes) {
  if (!Simulation::is_ahead()) [[likely]] {
    outlet_->topic->send_bytes(bytes, outlet_->kept);
    if (outlet_->reaches_out()) outlet_->uplink->send(bytes);
    return;
  }
  Slot* slot = nullptr;
  Message message = claim(slot);
  std::memcpy(slot->storage, bytes, outlet_->topic->type.size);
  send(std::move(message));
}

}  // namespace tactus::detail
