#pragma once

#include <tactus/tactus.hpp>

#include "program.hpp"

namespace bench {

/// The messages have the same fields as those of RclcppWay.
struct NativeWay {
  using Executor = tactus::Executor;
  using Node = tactus::Node;
  using Task = tactus::Task;
  template <class Message>
  using Publisher = tactus::Publisher<Message>;
  struct Number {
    std::int64_t data = 0;
  };
  struct Text {
    std::string data;
  };
  struct Bytes {
    std::vector<std::uint8_t> data;
  };

  static std::shared_ptr<Node> make_node(const std::string& name, const Options& /*options*/) {
    return std::make_shared<Node>(name);
  }
  static Node& home_of_task(Node& node) { return node; }
  template <class Message>
  static auto polling(Node& node, const std::string& topic, std::size_t depth) {
    return node.create_polling_subscription<Message>(topic, depth);
  }
  /// Returns the owner of the subscription and of its group.
  template <class Message, class Callback>
  static auto subscribe_reentrant(Node& node, const std::string& topic, Callback callback) {
    return node.create_subscription<Message>(
        topic, 10, callback, node.create_callback_group(tactus::CallbackGroupType::Reentrant));
  }
  static tactus::QoS qos(std::size_t depth) { return {depth}; }
  template <class Message>
  static tactus::Loan<Message> new_message(Publisher<Message>& publisher) {
    return publisher.loan();
  }
  template <class Message>
  static void pass_on(Publisher<Message>& publisher, std::shared_ptr<const Message> message) {
    publisher.publish(std::move(message));
  }
};

inline std::unique_ptr<tactus::Executor> make_native_executor(const Options& options) {
  const std::string& name = options.executor;
  if (name == "single") return std::make_unique<tactus::SingleThreadedExecutor>();
  if (name == "static") return std::make_unique<tactus::StaticSingleThreadedExecutor>();
  if (name == "multi") return std::make_unique<tactus::MultiThreadedExecutor>(options.threads);
  if (name == "events") return std::make_unique<tactus::EventsExecutor>();
  refuse_executor(options);
}

}  // namespace bench
