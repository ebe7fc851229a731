#pragma once

// What the two ways in spell alike. `Api` names their types and bridges the rest.

#include <unistd.h>

#include "support/way.hpp"

namespace tactus::test {

/// Tests that run side by side must not hear each other through the middleware.
inline std::string private_name(const std::string& name) {
  return "/process" + std::to_string(getpid()) + "/" + name;
}

template <class Timer>
class TimerOf final : public AnyTimer {
public:
  explicit TimerOf(std::shared_ptr<Timer> timer) : timer_(std::move(timer)) {}
  void cancel() override { timer_->cancel(); }
  void reset() override { timer_->reset(); }
  Duration time_until_trigger() override { return timer_->time_until_trigger(); }
  [[nodiscard]] long owners() const override { return timer_.use_count(); }

private:
  std::shared_ptr<Timer> timer_;
};

template <class Api>
class NodeOf : public AnyNode {
public:
  using Message = typename Api::Message;
  static auto& inside(AnyNode& any) { return static_cast<NodeOf&>(any).node_; }
  static auto group_in(const Handle& group) {
    return std::static_pointer_cast<typename Api::Group>(group);
  }

  explicit NodeOf(std::shared_ptr<typename Api::Node> node) : node_(std::move(node)) {}

  Handle group(Overlap overlap, bool automatic) override {
    using Type = typename Api::GroupType;
    return node_->create_callback_group(
        overlap == Overlap::exclusive ? Type::MutuallyExclusive : Type::Reentrant, automatic);
  }
  Send publisher(const std::string& topic) override {
    return [out = node_->template create_publisher<Message>(private_name(topic), 100)](int number) {
      Message message;
      message.data = number;
      out->publish(message);
    };
  }
  Handle subscribe(const std::string& topic, std::size_t depth, std::function<void(int)> callback,
                   const Handle& group) override {
    return node_->template create_subscription<Message>(
        private_name(topic), depth,
        [callback = std::move(callback)](const Message& message) { callback(message.data); },
        Api::subscription_options(group_in(group)));
  }
  std::shared_ptr<AnyTimer> timer(Duration period, std::function<void()> callback,
                                  const Handle& group) override {
    return std::make_shared<TimerOf<typename Api::Timer>>(
        node_->create_wall_timer(period, std::move(callback), group_in(group)));
  }

protected:
  std::shared_ptr<typename Api::Node> node_;
};

template <class Api>
class ExecutorOf final : public AnyExecutor {
public:
  template <class Real>
  explicit ExecutorOf(std::unique_ptr<Real> real) : extras_(*real), base_(std::move(real)) {}

  void add(AnyNode& node) override { base_->add_node(NodeOf<Api>::inside(node)); }
  void remove(AnyNode& node) override { base_->remove_node(NodeOf<Api>::inside(node)); }
  void add(const Handle& group, AnyNode& node) override {
    Api::add_group(*base_, NodeOf<Api>::group_in(group), *NodeOf<Api>::inside(node));
  }
  void remove(const Handle& group) override {
    base_->remove_callback_group(NodeOf<Api>::group_in(group));
  }
  void spin() override { base_->spin(); }
  void spin_once(Duration timeout) override { base_->spin_once(timeout); }
  void spin_some(Duration max_duration) override { base_->spin_some(max_duration); }
  void spin_all(Duration max_duration) override { base_->spin_all(max_duration); }
  void cancel() override { base_->cancel(); }
  bool is_spinning() override { return base_->is_spinning(); }
  Executor& extras() override { return extras_; }
  auto& base() { return *base_; }

private:
  Executor& extras_;
  std::unique_ptr<typename Api::Executor> base_;
};

}  // namespace tactus::test
