#pragma once

#include <rcl/wait.h>

#include "listening/rcl.hpp"

namespace tactus::detail::listening {

/// How many handles of each kind a wait set has room for.
struct WaitSetSize {
  std::size_t subscriptions = 0;
  std::size_t guards = 0;
  std::size_t timers = 0;
  std::size_t clients = 0;
  std::size_t services = 0;
  std::size_t events = 0;

  bool operator==(const WaitSetSize&) const = default;
};

/// Owns an rcl wait set, and a guard condition that ends its wait.
/// One thread at a time may use it, but any may `interrupt`.
class WaitSet {
public:
  /// Converts to false, and must not be used, if the context has been shut down.
  explicit WaitSet(RclContext context, const WaitSetSize& size = {});
  ~WaitSet();
  WaitSet(const WaitSet&) = delete;

  explicit operator bool() const { return rcl_wait_set_is_valid(&set); }

  /// Empties the set, and gives it that size.
  void clear(const WaitSetSize& size);
  /// Both leave the ready handles in `set`, and return how many there are.
  std::size_t wait(Duration timeout);
  std::size_t poll();
  void interrupt() noexcept;
  /// A wait resets the guard conditions that it finds triggered. This triggers them again.
  void restore_triggers() noexcept;

  /// Has `wait` and `poll` use `other` in place of `set`. It must have room for one more guard
  /// condition.
  void borrow(rcl_wait_set_t& other) { in_use_ = &other; }
  [[nodiscard]] bool has_timers() const { return in_use_->size_of_timers != 0; }

  rcl_wait_set_t set = rcl_get_zero_initialized_wait_set();

private:
  const RclContext context_;
  rcl_wait_set_t* in_use_ = &set;
  rcl_guard_condition_t interrupt_ = rcl_get_zero_initialized_guard_condition();
  WaitSetSize size_;
};

}  // namespace tactus::detail::listening
