#pragma once

// The part of a run that depends on the types of its messages.

#include <functional>
#include <memory>
#include <tactus/node.hpp>
#include <tactus/task.hpp>
#include <vector>

#include "workload/synthetic_callback.hpp"

namespace tactus::workload {

/// Makes the nodes and endpoints of a run. Functions that it returns keep their endpoint alive.
class Transport {
public:
  /// Sends one output of a call.
  using Send = std::function<void(Call&)>;
  using Buffer = std::vector<std::uint8_t>;
  struct Output {
    const SyntheticCallback& synthetic;
    std::size_t index;
  };
  /// An input of a task.
  struct Polled {
    std::shared_ptr<detail::PollingSubscriptionBase> subscription;
    detail::StampedInput stamped;
    std::function<bool()> has_message;
    /// Takes all its messages, and hands them, or only the newest, to a call as that input.
    std::function<void(Call&, std::size_t input, bool only_newest)> take;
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
  /// A publisher whose messages the task's logical time holds back.
  virtual Send held_publisher(Node& node, Task& task, const TopicEnd& end, Output output) = 0;
  virtual Polled polled(Node& node, const TopicEnd& end) = 0;
  virtual Send client(Node& node, const TopicEnd& end, const Node::GroupPtr& group, Output output,
                      std::function<void(Bytes)> replied) = 0;
  virtual std::shared_ptr<void> server(Node& node, const std::string& name,
                                       const Node::GroupPtr& group,
                                       std::function<void(Bytes, Buffer&)> answer) = 0;
};

inline QoS qos_of(const TopicEnd& end) {
  QoS qos = end.keep_all ? QoS::keep_all(keep_all_depth) : QoS(end.depth);
  if (end.transient_local) qos.transient_local();
  if (!end.reliable) qos.best_effort();
  return qos;
}

/// `Message` has a vector of bytes named `data`. `Exchange` names a `Service`, makes a request by
/// `request_of` some bytes, and gives the `bytes_of` a request or a response.
template <class Message, class Exchange>
class TransportOf : public Transport {
  using Service = typename Exchange::Service;

public:
  Send publisher(Node& node, const TopicEnd& end, Output output) override {
    const auto out = node.create_publisher<Message>(end.topic, qos_of(end));
    if (end.by_unique) {
      return [out, output](Call& call) {
        send(*out, filled(std::make_unique<Message>(), call, output));
      };
    }
    return [out, output](Call& call) { send(*out, filled(out->loan(), call, output)); };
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

  Send held_publisher(Node& node, Task& task, const TopicEnd& end, Output output) override {
    const auto out = task.writes(std::make_shared<Restamping>(
        node.create_publisher<Message>(end.topic, qos_of(end)), output.synthetic));
    return [out, output, message = Message()](Call& call) mutable {
      out.publish(*filled(&message, call, output));
    };
  }

  Polled polled(Node& node, const TopicEnd& end) override {
    const auto in = node.create_polling_subscription<Message>(end.topic, qos_of(end));
    return {in, stamped(in, [](const Message& it) { return header_of(it.data).stamp; }),
            [in] { return !in->read().empty(); },
            [in](Call& call, std::size_t input, bool only_newest) {
              const Messages<Message> all = in->take();
              for (auto i = only_newest && !all.empty() ? all.size() - 1 : 0; i < all.size(); ++i) {
                call.receive(input, all[i].data);
              }
            }};
  }

  Send client(Node& node, const TopicEnd& end, const Node::GroupPtr& group, Output output,
              std::function<void(Bytes)> replied) override {
    const auto done = [replied](const Future<typename Service::Response>& reply) {
      try {
        replied(Exchange::bytes_of(*reply.get()));
      } catch (const ServiceError&) {  // NOLINT(bugprone-empty-catch): it counts as a gap.
      }
    };
    return [out = node.create_client<Service>(end.topic, group), output, done](Call& call) {
      if (!out->service_is_ready()) return;
      Message request;
      filled(&request, call, output);
      out->async_send_request(Exchange::request_of(std::move(request.data)), done);
    };
  }

  std::shared_ptr<void> server(Node& node, const std::string& name, const Node::GroupPtr& group,
                               std::function<void(Bytes, Buffer&)> answer) override {
    return node.create_service<Service>(
        name,
        [answer](const typename Service::Request& request, typename Service::Response& response) {
          answer(Exchange::bytes_of(request), Exchange::bytes_of(response));
        },
        group);
  }

private:
  // A message is not late for the time that it was held.
  struct Restamping {
    using PublishedType = Message;

    Restamping(std::shared_ptr<Publisher<Message>> its_publisher,
               const SyntheticCallback& its_synthetic)
        : publisher(std::move(its_publisher)), synthetic(its_synthetic) {}
    void publish(const Message& held) const {
      Loan<Message> message = publisher->loan();
      *message = held;
      synthetic.restamp(message->data);
      send(*publisher, std::move(message));
    }

    std::shared_ptr<Publisher<Message>> publisher;
    const SyntheticCallback& synthetic;
  };

  template <class Pointer>
  static void send(Publisher<Message>& publisher, Pointer message) {
    try {
      publisher.publish(std::move(message));
    } catch (const QueueFull&) {  // NOLINT(bugprone-empty-catch): it counts as a gap.
    }
  }

  template <class Pointer>
  static Pointer filled(Pointer message, Call& call, Output output) {
    message->data.resize(output.synthetic.size_of(output.index));
    call.write(output.index, message->data);
    return message;
  }
};

}  // namespace tactus::workload
