#pragma once

#include <tactus/service.hpp>

namespace tactus {
namespace detail {

using DoneHandler = std::function<void(std::shared_ptr<Call>)>;

/// What clients of all types share.
class ClientBase : public Entity {
public:
  ClientBase(Node& node, const std::string& name, const ServiceType& type,
             const std::shared_ptr<CallbackGroup>& group);

  [[nodiscard]] const std::string& get_service_name() const noexcept;
  [[nodiscard]] bool service_is_ready() const;
  /// Returns false after `timeout` or on shutdown.
  bool wait_for_service(Duration timeout = forever) const;

protected:
  std::shared_ptr<Call> send(std::shared_ptr<void> request, Duration timeout, DoneHandler done);
  Message send_and_wait(std::shared_ptr<void> request, Duration timeout);
};

}  // namespace detail

/// Any thread may call. A call fails at once if there is no server, and with ServiceTimeout after
/// its `timeout`; if it has not been started by then, it never is.
template <class S>
class Client : public detail::ClientBase {
public:
  using SharedPtr = std::shared_ptr<Client>;
  using Request = typename S::Request;
  using Response = typename S::Response;
  using ClientBase::ClientBase;

  Future<Response> async_send_request(Request request, Duration timeout = forever) {
    return Future<Response>(send(std::make_shared<Request>(std::move(request)), timeout, nullptr));
  }

  /// `done` runs once in the client's group when the future is ready, if the client still exists.
  Future<Response> async_send_request(Request request, std::function<void(Future<Response>)> done,
                                      Duration timeout = forever) {
    if (!done) return async_send_request(std::move(request), timeout);
    return Future<Response>(send(std::make_shared<Request>(std::move(request)), timeout,
                                 [done = std::move(done)](std::shared_ptr<detail::Call> call) {
                                   done(Future<Response>(std::move(call)));
                                 }));
  }

  /// Sends and waits, and throws as `Future::get` does; the request is then withdrawn.
  std::shared_ptr<const Response> call(Request request, Duration timeout = forever) {
    return std::static_pointer_cast<const Response>(
        send_and_wait(std::make_shared<Request>(std::move(request)), timeout));
  }
};

}  // namespace tactus
