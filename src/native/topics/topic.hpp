#pragma once

#include <memory>
#include <string>
#include <tactus/qos.hpp>
#include <vector>

#include "native/topics/message_pool.hpp"
#include "os/mutex.hpp"
#include "util/ring.hpp"

namespace tactus::detail {

/// A subscription, as its topic sees it. The topic calls it under its lock.
class Receiver {
public:
  explicit Receiver(const QoS& its_qos) : qos(its_qos) {}
  virtual ~Receiver() = default;

  /// Returns the message that had to make room, if any.
  virtual Message receive(Message message) noexcept = 0;
  [[nodiscard]] virtual bool is_full() const noexcept = 0;

  const void* touches_next = nullptr;  ///< A hint: what `receive` needs besides the receiver.
  const QoS qos;
  std::size_t most_set_aside = 1;  ///< Messages that it can hold besides its history.
};

/// Where the publishers and subscriptions of one name meet.
///
/// Thread safety: any thread may call. Its lock comes before those of sinks, and no message is
/// destroyed under it.
class Topic {
public:
  /// Finds or makes it. Throws std::invalid_argument if it carries another type.
  static std::shared_ptr<Topic> named(const std::string& name, const MessageType& type);

  Topic(std::string its_name, const MessageType& its_type);
  ~Topic();

  void add(Receiver& receiver);
  void remove(Receiver& receiver);
  /// `kept` is a publisher's history: empty of capacity unless it is transient local.
  void add_publisher(Ring<Message>& kept);
  void remove_publisher(Ring<Message>& kept);
  [[nodiscard]] std::size_t receivers() const;
  [[nodiscard]] std::size_t publishers() const;

  Message claim(Slot*& slot, void* adopted = nullptr);
  /// Throws QueueFull.
  void send(Message message, Ring<Message>& kept);
  /// Claims, copies and sends under one lock. The type must be trivially copyable.
  void send_bytes(const void* bytes, Ring<Message>& kept);

  const std::string name;
  const MessageType type;
  mutable os::Mutex mutex;

private:
  void deliver(Message& message, Ring<Message>& kept);
  void deliver_to_all(Message& message, Ring<Message>& kept);
  void discard(Message old);
  void check_room() const;
  void reserve(std::size_t depth, std::size_t set_aside, std::size_t publishers);
  void destroy_overwritten() noexcept;

  std::unique_ptr<MessagePool> pool_;
  std::vector<Receiver*> receivers_;
  std::vector<Ring<Message>*> publishers_;
  std::vector<Message> overwritten_;
  std::size_t receivers_keeping_all_ = 0;
  std::size_t greatest_depth_ = 0;
  std::size_t most_set_aside_ = 0;
};

/// As the source spells it.
std::string name_of(const std::type_info& type);

}  // namespace tactus::detail
