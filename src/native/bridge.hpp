#pragma once

// How nodes reach other processes, without knowing what carries them there.
//
// Any thread may call all of this, but under no lock that a `ReadyCallback` takes.

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <tactus/qos.hpp>
#include <tactus/service.hpp>

namespace tactus::detail {

class DrivenClock;
struct Call;

/// Tells of so many arrivals. It is called from any thread and under the middleware's locks, so it
/// may only count and wake a thread.
using ReadyCallback = std::function<void(std::size_t)>;

/// A publisher's way to subscriptions that are not native ones of this process.
class Uplink {
public:
  virtual ~Uplink() = default;

  /// False only if `send` would do nothing.
  [[nodiscard]] bool may_be_heard() const noexcept { return changes_ != unheard_at_; }
  virtual void send(const void* message) = 0;
  [[nodiscard]] virtual std::size_t subscriptions() const = 0;

protected:
  std::atomic<std::uint64_t> changes_{1};     ///< Counts changes of who is subscribed.
  std::atomic<std::uint64_t> unheard_at_{0};  ///< That count, when nobody else was.
};

/// A subscription's messages from publishers that are not native ones of this process.
class Downlink {
public:
  virtual ~Downlink() = default;

  /// At least as many as can be taken.
  [[nodiscard]] std::size_t waiting() const noexcept { return waiting_; }
  /// Counts one off, and returns whether it was there. One thread at a time; needs `waiting()`.
  virtual bool take(void* message) = 0;
  [[nodiscard]] virtual std::size_t publishers() const = 0;
  [[nodiscard]] virtual std::uint64_t overwritten() const = 0;

protected:
  std::atomic<std::size_t> waiting_{0};
};

/// A server's requests from clients that are not native ones of this process.
class ServerLink {
public:
  using Respond = std::function<void(const void* response)>;
  struct Request {
    std::shared_ptr<void> body;
    Respond respond;  ///< May outlive the link, and then does nothing.
  };

  virtual ~ServerLink() = default;
  [[nodiscard]] virtual std::size_t waiting() const = 0;
  /// Counts one off. The body is null if there was none.
  virtual Request take() = 0;
};

/// A client's way to a server that is not a native one of this process.
class ClientLink {
public:
  virtual ~ClientLink() = default;
  [[nodiscard]] virtual bool has_server() const = 0;
  /// Ends the call in due course, at the latest when the link is destroyed.
  virtual void send(const std::shared_ptr<Call>& call) = 0;
};

/// A node as the outside knows it. Bad names throw std::invalid_argument.
class NodeLink {
public:
  virtual ~NodeLink() = default;

  [[nodiscard]] virtual std::string name() const = 0;
  [[nodiscard]] virtual std::string name_space() const = 0;
  [[nodiscard]] virtual std::string resolve(const std::string& name, bool is_service) const = 0;
  /// Null, unless the node's time comes from outside.
  [[nodiscard]] virtual std::shared_ptr<DrivenClock> clock() const = 0;

  // These take names as the user gave them, and return null for a type that stays in the process.
  virtual std::unique_ptr<Uplink> publisher(const std::string& topic, const QoS& qos,
                                            const MessageType& type) = 0;
  virtual std::unique_ptr<Downlink> subscription(const std::string& topic, const QoS& qos,
                                                 const MessageType& type,
                                                 ReadyCallback on_ready) = 0;
  virtual std::shared_ptr<ServerLink> server(const std::string& name, const ServiceType& type,
                                             ReadyCallback on_ready) = 0;
  virtual std::unique_ptr<ClientLink> client(const std::string& name, const ServiceType& type) = 0;
};

/// Links a new node, or returns null.
using Bridge = std::unique_ptr<NodeLink> (*)(const std::string& name,
                                             const std::string& name_space);
/// For the nodes that are made from now on, except in virtual time.
void install(Bridge bridge) noexcept;

}  // namespace tactus::detail
