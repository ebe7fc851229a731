#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <tactus/detail/message_type.hpp>
#include <tactus/entity.hpp>
#include <tactus/qos.hpp>
#include <utility>

namespace tactus {

class Node;

namespace detail {

using MessageHandler = std::function<void(Message&)>;

/// What subscriptions of all types share.
class SubscriptionBase : public Entity {
public:
  SubscriptionBase(Node& node, const std::string& topic, const QoS& qos, const MessageType& type,
                   MessageHandler handler, const std::shared_ptr<CallbackGroup>& group);
  ~SubscriptionBase() override;

  [[nodiscard]] const std::string& get_topic_name() const noexcept;
  [[nodiscard]] std::size_t get_publisher_count() const;
  /// How many messages newer ones have pushed out of its history.
  [[nodiscard]] std::uint64_t overwritten() const;
};

[[noreturn]] void refuse_to_copy(const std::type_info& type);

/// Copies only if someone else still has the message.
template <class T>
std::unique_ptr<T> make_own(const Message& message) {
  if (Slot* slot = sole_slot(message)) {
    if (slot->adopted != nullptr) {
      return std::unique_ptr<T>(static_cast<T*>(std::exchange(slot->adopted, nullptr)));
    }
    if constexpr (std::is_move_constructible_v<T>) {
      return std::make_unique<T>(std::move(*static_cast<T*>(slot->storage)));
    }
  }
  if constexpr (std::is_copy_constructible_v<T>) {
    return std::make_unique<T>(*static_cast<const T*>(message.get()));
  } else {
    refuse_to_copy(typeid(T));
  }
}

template <class T, class Callback>
MessageHandler handler_of(Callback callback) {
  if constexpr (std::is_constructible_v<bool, Callback> && !std::is_empty_v<Callback>) {
    if (!callback) return nullptr;
  }
  return [callback = std::move(callback)](Message& message) mutable {
    const auto* value = static_cast<const T*>(message.get());
    if constexpr (std::is_invocable_v<Callback&, const T&>) {
      callback(*value);
    } else if constexpr (std::is_invocable_v<Callback&, std::shared_ptr<const T>>) {
      callback(std::shared_ptr<const T>(std::move(message), value));
    } else {
      static_assert(std::is_invocable_v<Callback&, std::unique_ptr<T>>,
                    "a subscription's callback takes const T&, or a shared or unique pointer");
      callback(make_own<T>(message));
    }
  };
}

}  // namespace detail

/// Any thread may call.
template <class T>
class Subscription : public detail::SubscriptionBase {
public:
  using SharedPtr = std::shared_ptr<Subscription>;
  using SubscriptionBase::SubscriptionBase;
};

}  // namespace tactus
