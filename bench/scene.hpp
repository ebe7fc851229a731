#pragma once

#include <cstring>
#include <deque>
#include <memory>
#include <thread>

#include "meters.hpp"

namespace bench {

/// The nodes of one workload, on one executor. A `Way` names the types of one way in, and the few
/// calls in which they differ: see native_way.hpp and rclcpp_way.hpp.
template <class Way>
class Scene {
public:
  using Node = typename Way::Node;

  Scene(const Options& its_options, typename Way::Executor& its_executor)
      : options(its_options), executor(its_executor) {}

  /// Makes it, unless it exists.
  Node& node(const std::string& name) {
    auto& node = by_name_[name];
    if (node == nullptr) nodes_.push_back(node = Way::make_node(name, options));
    return *node;
  }

  /// Has `object` live as long as the scene.
  template <class T>
  T* keep(std::shared_ptr<T> object) {
    kept_.push_back(object);
    return object.get();
  }

  /// Makes an object that lives as long as the scene.
  template <class T, class... Arguments>
  T& make(Arguments&&... arguments) {
    return *keep(std::make_shared<T>(std::forward<Arguments>(arguments)...));
  }

  template <class Message, class Qos>
  auto* publisher(Node& node, const std::string& topic, const Qos& qos) {
    return keep(node.template create_publisher<Message>(topic, qos));
  }

  template <class Message, class Qos, class Callback>
  void subscribe(Node& node, const std::string& topic, const Qos& qos, Callback callback) {
    keep(node.template create_subscription<Message>(topic, qos, std::move(callback)));
  }

  void add_silent_subscriptions(Node& node) {
    using Number = typename Way::Number;
    for (int i = 0; i < options.silent; ++i) {
      subscribe<Number>(node, "silent_" + std::to_string(i), 10, [](std::unique_ptr<Number>) {});
    }
  }

  /// All timers start at one instant, or `offset` after it.
  auto* timer(Node& node, Duration period, std::function<void()> tick, Duration offset = {}) {
    auto* timer = keep(node.create_wall_timer(period, std::move(tick)));
    timer->cancel();
    at_start([timer] { timer->reset(); }, offset);
    return timer;
  }

  void at_start(std::function<void()> action, Duration offset = {}) {
    starts_.emplace(offset, std::move(action));
  }

  /// The sum of all counters is what a measurement counts.
  Counter& counter() { return counters_.emplace_back(); }
  [[nodiscard]] bool measuring() const { return measuring_.load(std::memory_order_relaxed); }

  Usage run() {
    for (const auto& node : nodes_) executor.add_node(node);
    const Duration start = now();
    for (const auto& [offset, action] : starts_) {
      std::this_thread::sleep_for(start + offset - now());
      action();
    }
    // The warm-up counts from the start of the timers.
    Options timing = options;
    timing.warm_up -= in_us(now() - start) / 1e6;
    const auto count = [this] {
      std::uint64_t sum = 0;
      for (const Counter& each : counters_) sum += each.value();
      return sum;
    };
    return measure(timing, {[this] { executor.spin(); }, [this] { executor.cancel(); }, count},
                   measuring_);
  }

  const Options& options;
  typename Way::Executor& executor;

private:
  std::vector<std::shared_ptr<Node>> nodes_;
  std::map<std::string, std::shared_ptr<Node>> by_name_;
  std::vector<std::shared_ptr<void>> kept_;
  std::multimap<Duration, std::function<void()>> starts_;
  std::deque<Counter> counters_;
  std::atomic<bool> measuring_{false};
};

/// What a message of bytes begins with.
struct Header {
  Duration stamp{};
  std::uint64_t sequence = 0;
};

template <class Bytes>
Header header_of(const Bytes& message) {
  Header header;
  std::memcpy(static_cast<void*>(&header), message.data.data(), sizeof header);
  return header;
}

template <class Way, class Publisher>
void publish_bytes(Publisher& publisher, std::size_t size, const Header& header) {
  auto message = Way::template new_message<typename Way::Bytes>(publisher);
  message->data.resize(size);
  std::memcpy(message->data.data(), &header, sizeof header);
  publisher.publish(std::move(message));
}

}  // namespace bench
