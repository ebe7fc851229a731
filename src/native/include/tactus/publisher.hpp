#pragma once

#include <memory>
#include <string>
#include <tactus/detail/message_type.hpp>
#include <tactus/qos.hpp>
#include <utility>

namespace tactus {

class Node;

namespace detail {

class Outlet;

/// What publishers of all types share.
class PublisherBase {
public:
  PublisherBase(Node& node, const std::string& topic, const QoS& qos, const MessageType& type);
  ~PublisherBase();
  PublisherBase(const PublisherBase&) = delete;
  PublisherBase& operator=(const PublisherBase&) = delete;

  [[nodiscard]] const std::string& get_topic_name() const noexcept;
  [[nodiscard]] std::size_t get_subscription_count() const;

protected:
  Message claim(Slot*& slot, void* adopted = nullptr);
  /// Throws std::invalid_argument for null.
  void send(Message message);
  void send_bytes(const void* bytes);

private:
  std::shared_ptr<Outlet> outlet_;
};

}  // namespace detail

template <class T>
class Publisher;

/// A pooled message to fill and publish. Unless it is published, it goes back to the pool.
template <class T>
class Loan {
public:
  Loan(Loan&&) noexcept = default;
  Loan& operator=(Loan&&) noexcept = default;

  [[nodiscard]] T* get() const noexcept {
    return static_cast<T*>(const_cast<void*>(message_.get()));
  }
  T& operator*() const noexcept { return *get(); }
  T* operator->() const noexcept { return get(); }

private:
  friend class Publisher<T>;
  explicit Loan(detail::Message message) : message_(std::move(message)) {}

  detail::Message message_;
};

/// Any thread may call. `publish` returns without waiting for a subscriber; all of them share one
/// message. It throws QueueFull, or std::invalid_argument for a null pointer.
template <class T>
class Publisher : public detail::PublisherBase {
public:
  using SharedPtr = std::shared_ptr<Publisher>;
  using PublishedType = T;
  using PublisherBase::PublisherBase;

  /// Copies over a pooled message, which keeps its buffers for the next use.
  void publish(const T& message) { put(message); }
  void publish(T&& message) { put(std::move(message)); }
  void publish(std::unique_ptr<T> message) {
    detail::Slot* slot = nullptr;
    detail::Message adopted = message != nullptr ? claim(slot, message.get()) : nullptr;
    [[maybe_unused]] const T* now_the_slots = message.release();
    send(std::move(adopted));
  }
  /// Nobody may change the message afterwards.
  void publish(std::shared_ptr<const T> message) { send(std::move(message)); }
  void publish(Loan<T> message) { send(std::move(message.message_)); }

  /// The message may hold what an earlier one left in it, so that its buffers need no allocation.
  [[nodiscard]] Loan<T> loan() {
    detail::Slot* slot = nullptr;
    Loan<T> loan(claim(slot));
    if (!slot->holds_object) new (slot->storage) T();
    slot->holds_object = slot->keeps_object = true;
    return loan;
  }

private:
  template <class Value>
  void put(Value&& value) {
    constexpr std::size_t most_copied_under_lock = 256;
    if constexpr (std::is_trivially_copyable_v<T> && sizeof(T) <= most_copied_under_lock) {
      send_bytes(std::addressof(value));
    } else {
      detail::Slot* slot = nullptr;
      detail::Message message = claim(slot);
      fill(*slot, std::forward<Value>(value));
      slot->holds_object = true;
      slot->keeps_object = std::is_lvalue_reference_v<Value>;
      send(std::move(message));
    }
  }

  template <class Value>
  static void fill(detail::Slot& slot, Value&& value) {
    if (slot.holds_object) {
      T& old = *std::launder(static_cast<T*>(slot.storage));
      if constexpr (std::is_assignable_v<T&, Value>) {
        old = std::forward<Value>(value);
        return;
      }
      old.~T();
      slot.holds_object = false;
    }
    new (slot.storage) T(std::forward<Value>(value));
  }
};

}  // namespace tactus
