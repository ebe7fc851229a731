#pragma once

#include <memory>
#include <stdexcept>
#include <tactus/callback.hpp>
#include <tactus/detail/message.hpp>
#include <tactus/time.hpp>

namespace tactus {

/// A call has failed: there was no server, it threw or went away, or its reply was dropped.
class ServiceError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

class ServiceTimeout : public ServiceError {
public:
  using ServiceError::ServiceError;
};

/// A callback was about to wait for a reply that could only come after it had ended.
class Deadlock : public std::logic_error {
public:
  using std::logic_error::logic_error;
};

namespace detail {
struct Call;
}

/// The outcome of a call. The reply completes it directly, so the client's own group and executor
/// need not be free. Copies share it, and any thread may call.
class FutureBase {
public:
  FutureBase() = default;
  explicit FutureBase(std::shared_ptr<detail::Call> call) : call_(std::move(call)) {}

  /// Whether it belongs to a call. If not, the others throw std::logic_error.
  [[nodiscard]] bool valid() const noexcept { return call_ != nullptr; }
  /// Whether the call has been answered or has failed.
  [[nodiscard]] bool ready() const;
  /// Throws Deadlock at once if that can never be, and Interrupted on shutdown or if the
  /// executors of both the calling callback and the server have stopped.
  void wait() const;
  /// Returns `ready()`. Unless `timeout` is `forever`, it throws neither.
  [[nodiscard]] bool wait_for(Duration timeout) const;

protected:
  [[nodiscard]] detail::Message response() const;

private:
  friend class Executor;
  [[nodiscard]] detail::Call& call() const;

  std::shared_ptr<detail::Call> call_;
};

template <class Response>
class Future : public FutureBase {
public:
  using FutureBase::FutureBase;

  /// Waits. Throws ServiceError if the call has failed.
  std::shared_ptr<const Response> get() const {
    return std::static_pointer_cast<const Response>(response());
  }
};

}  // namespace tactus
