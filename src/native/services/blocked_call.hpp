#pragma once

#include <optional>
#include <string>

#include "native/services/call.hpp"

namespace tactus::detail {

/// A thread that waits for a call, with the groups and workers that it holds meanwhile.
/// Everything, construction and destruction too, needs the switchboard's lock.
class BlockedCall {
public:
  /// `gives_up`: it lets go of what it holds after a while, whatever becomes of the call.
  BlockedCall(const Call& call, bool gives_up);
  ~BlockedCall();
  BlockedCall(const BlockedCall&) = delete;

  [[nodiscard]] bool is_in_callback() const noexcept { return !places_.empty(); }
  /// If the call cannot be served while this waits: who is in whose way, and the cure.
  [[nodiscard]] std::optional<std::string> find_deadlock() const;
  /// Whether it keeps an executor from stopping, for a server that nobody runs any more.
  [[nodiscard]] bool is_stranded() const;

private:
  struct Place {
    std::shared_ptr<const CallbackInfo> callback;
    JobLocation location;
  };
  struct Obstacle {
    enum class Kind { call, group, threads } kind;
    const CallbackInfo* callback;
    std::size_t threads = 0;
  };
  using BlockedCalls = std::vector<const BlockedCall*>;

  static BlockedCalls& all();
  [[nodiscard]] std::optional<Obstacle> obstacle_among(const BlockedCalls& stuck) const;
  [[nodiscard]] std::string explain(const Obstacle& obstacle) const;

  const Call& call_;
  const bool gives_up_;
  const std::uint32_t thread_ = os::thread_id();
  std::vector<Place> places_;  // The innermost first.
};

}  // namespace tactus::detail
