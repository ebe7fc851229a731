#pragma once

// The part of a run that depends on the types of its messages.

#include <functional>
#include <memory>
#include <tactus/node.hpp>
#include <vector>

#include "workload/actor.hpp"

namespace tactus::workload {

/// Makes the nodes and endpoints of a run. Functions that it returns keep their endpoint alive.
class Transport {
public:
  /// Sends one output of a call.
  using Send = std::function<void(Call&)>;
  struct Output {
    std::size_t index;
    std::size_t bytes;
  };

  virtual ~Transport() = default;

  virtual std::shared_ptr<Node> node(const std::string& name, const std::string& name_space) {
    return std::make_shared<Node>(name, name_space);
  }
  /// Called when all endpoints exist, before the timers start.
  virtual void connect() {}
  /// For how long nothing must have happened until no message is taken to be under way.
  [[nodiscard]] virtual Duration linger() const { return std::chrono::milliseconds(10); }

  virtual Send publisher(Node& node, const TopicEnd& end, Output output) = 0;
  virtual std::shared_ptr<void> subscription(Node& node, const TopicEnd& end,
                                             const Node::GroupPtr& group,
                                             std::function<void(Bytes)> receive) = 0;
};

inline QoS qos_of(const TopicEnd& end) {
  QoS qos = end.keep_all ? QoS::keep_all() : QoS(end.depth);
  if (end.transient_local) qos.transient_local();
  if (!end.reliable) qos.best_effort();
  return qos;
}

/// `Message`, `Service::Request` and `Service::Response` each have a vector of bytes named `data`.
template <class Message, class Service>
class TransportOf : public Transport {
public:
  Send publisher(Node& node, const TopicEnd& end, Output output) override {
    const auto out = node.create_publisher<Message>(end.topic, qos_of(end));
    if (end.by_unique) {
      return [out, output](Call& call) {
        out->publish(filled(std::make_unique<Message>(), call, output));
      };
    }
    return [out, output](Call& call) { out->publish(filled(out->loan(), call, output)); };
  }

  std::shared_ptr<void> subscription(Node& node, const TopicEnd& end, const Node::GroupPtr& group,
                                     std::function<void(Bytes)> receive) override {
    if (end.by_unique) {
      return node.create_subscription<Message>(
          end.topic, qos_of(end), [receive](std::unique_ptr<Message> it) { receive(it->data); },
          group);
    }
    return node.create_subscription<Message>(
        end.topic, qos_of(end), [receive](const Message& it) { receive(it.data); }, group);
  }

private:
  template <class Pointer>
  static Pointer filled(Pointer message, Call& call, Output output) {
    message->data.resize(output.bytes);
    call.write(output.index, message->data);
    return message;
  }
};

}  // namespace tactus::workload
