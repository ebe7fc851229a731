#pragma once

// A service's type is any that names a `Request` and a `Response`.

#include <functional>
#include <string>
#include <tactus/detail/message_type.hpp>
#include <tactus/entity.hpp>
#include <tactus/future.hpp>

namespace tactus {

class Node;

namespace detail {

struct ServiceType {
  const std::type_info* id;
  MessageType request;
  MessageType response;
};

template <class S>
ServiceType service_type() {
  return {&typeid(S), message_type<typename S::Request>(), message_type<typename S::Response>()};
}

/// The duty to answer one call. Its end fails the call, unless it has been answered.
class PendingReply;
void send_reply(PendingReply& pending, Message response);
// Their names in version 1.0.
using Debt = PendingReply;
inline constexpr auto& pay = send_reply;

using RequestHandler =
    std::function<void(std::shared_ptr<void> request, std::shared_ptr<PendingReply>)>;

/// What services of all types share.
class ServiceBase : public Entity {
public:
  ServiceBase(Node& node, const std::string& name, const ServiceType& type, RequestHandler handler,
              const std::shared_ptr<CallbackGroup>& group);
  ~ServiceBase() override;

  [[nodiscard]] const std::string& get_service_name() const noexcept;
};

}  // namespace detail

/// The right to answer a call later, from any thread. Copies share it; if the last one goes
/// without a `send`, the call fails.
template <class S>
class Reply {
public:
  explicit Reply(std::shared_ptr<detail::PendingReply> pending) : pending_(std::move(pending)) {}

  /// Does nothing if the call has timed out. Throws std::logic_error the second time.
  void send(typename S::Response response) const {
    if (pending_ == nullptr) throw std::logic_error("this reply has been moved from");
    send_reply(*pending_, std::make_shared<typename S::Response>(std::move(response)));
  }

private:
  std::shared_ptr<detail::PendingReply> pending_;
};

namespace detail {

template <class S, class Callback>
RequestHandler request_handler_of(Callback callback) {
  using Request = typename S::Request;
  using Response = typename S::Response;
  return [callback = std::move(callback)](std::shared_ptr<void> erased,
                                          std::shared_ptr<PendingReply> pending) mutable {
    const Request& request = *static_cast<const Request*>(erased.get());
    if constexpr (std::is_invocable_v<Callback&, const Request&>) {
      send_reply(*pending, std::make_shared<Response>(callback(request)));
    } else if constexpr (std::is_invocable_v<Callback&, const Request&, Response&>) {
      auto response = std::make_shared<Response>();
      callback(request, *response);
      send_reply(*pending, std::move(response));
    } else if constexpr (std::is_invocable_v<Callback&, const Request&, Reply<S>>) {
      callback(request, Reply<S>(std::move(pending)));
    } else {
      auto response = std::make_shared<Response>();
      callback(std::static_pointer_cast<Request>(erased), response);
      send_reply(*pending, std::move(response));
    }
  };
}

}  // namespace detail

/// Holds up to 10,000 requests; further calls fail. Any thread may call.
template <class S>
class Service : public detail::ServiceBase {
public:
  using SharedPtr = std::shared_ptr<Service>;
  using ServiceBase::ServiceBase;
};

}  // namespace tactus
