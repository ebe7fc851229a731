#pragma once

#include <optional>
#include <string>

#include "dispatch/blocker.hpp"
#include "native/services/call.hpp"

namespace tactus::detail {

/// A thread that waits for a call, with the groups and workers that it holds meanwhile. Every
/// function, and construction and destruction, needs `service_state().mutex`.
class BlockedCall {
public:
  /// `gives_up` says that the wait has a time limit, and so cannot hold others up for ever.
  BlockedCall(const Call& call, bool gives_up);
  ~BlockedCall();
  BlockedCall(const BlockedCall&) = delete;

  [[nodiscard]] bool is_in_callback() const noexcept { return !places_.empty(); }
  /// If the call cannot be served during this wait, returns a message with the cause and the cure.
  [[nodiscard]] std::optional<std::string> find_deadlock() const;
  /// Whether this wait keeps an executor from stopping, for a server that nobody runs any more.
  [[nodiscard]] bool is_stranded() const;

private:
  using BlockedCalls = std::vector<const BlockedCall*>;

  static BlockedCalls& all();
  [[nodiscard]] std::optional<std::string> cause_among(const BlockedCalls& stuck) const;

  const Call& call_;
  const bool gives_up_;
  const std::uint32_t thread_ = os::thread_id();
  std::vector<RunningCallback> places_;  // The callbacks that the thread is in, innermost first.
};

}  // namespace tactus::detail
