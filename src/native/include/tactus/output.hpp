#pragma once

#include <memory>
#include <stdexcept>
#include <tactus/detail/message.hpp>
#include <type_traits>
#include <utility>
#include <vector>

namespace tactus {
namespace detail {

template <class T>
class OutboxOf : public Outbox {
public:
  template <class Value>
  void put(Value&& message) {
    if (!holds) return send(std::forward<Value>(message));
    // Earlier messages are assigned over, so that their buffers are used again.
    if (count_ < held_.size()) {
      held_[count_] = std::forward<Value>(message);
    } else {
      held_.push_back(std::forward<Value>(message));
    }
    ++count_;
  }

  void flush() override {
    for (std::size_t i = 0, count = std::exchange(count_, 0); i < count; ++i) {
      if constexpr (std::is_copy_constructible_v<T>) {
        send(std::as_const(held_)[i]);
      } else {
        send(std::move(held_[i]));
      }
    }
  }
  void discard() noexcept override { count_ = 0; }

private:
  virtual void send(const T& message) = 0;
  virtual void send(T&& message) = 0;

  std::vector<T> held_;
  std::size_t count_ = 0;
};

template <class T, class Publisher>
class OutboxTo final : public OutboxOf<T> {
public:
  explicit OutboxTo(std::shared_ptr<Publisher> publisher) : publisher_(std::move(publisher)) {
    if (publisher_ == nullptr) throw std::invalid_argument("the publisher is null");
  }

private:
  void send([[maybe_unused]] const T& message) override {
    if constexpr (std::is_copy_constructible_v<T>) publisher_->publish(message);
  }
  void send(T&& message) override { publisher_->publish(std::move(message)); }

  std::shared_ptr<Publisher> publisher_;
};

}  // namespace detail

/// A task's way to publish, which logical execution time can hold back; otherwise it sends at
/// once. Only the task's `execute` may call.
template <class T>
class Output {
public:
  Output() = default;
  explicit Output(std::shared_ptr<detail::OutboxOf<T>> outbox) : outbox_(std::move(outbox)) {}

  void publish(const T& message) const {
    static_assert(std::is_copy_constructible_v<T>, "this message has to be moved");
    outbox().put(message);
  }
  void publish(T&& message) const { outbox().put(std::move(message)); }

private:
  [[nodiscard]] detail::OutboxOf<T>& outbox() const {
    if (outbox_ == nullptr) throw std::logic_error("this output did not come from Task::writes");
    return *outbox_;
  }

  std::shared_ptr<detail::OutboxOf<T>> outbox_;
};

}  // namespace tactus
