#pragma once

#include <rcl/error_handling.h>
#include <rcl/wait.h>

#include <memory>
#include <rclcpp/exceptions.hpp>
#include <rclcpp/waitable.hpp>
#include <tactus/time.hpp>

namespace tactus_rclcpp::detail {

using RclContext = std::shared_ptr<rcl_context_t>;

inline void check(rcl_ret_t result, const char* what) {
  if (result != RCL_RET_OK) rclcpp::exceptions::throw_from_rcl_error(result, what);
}

/// How many handles of each kind a wait set has room for.
struct Room {
  std::size_t subscriptions = 0;
  std::size_t guards = 0;
  std::size_t timers = 0;
  std::size_t clients = 0;
  std::size_t services = 0;
  std::size_t events = 0;

  static Room of(rclcpp::Waitable& it) {
    return {it.get_number_of_ready_subscriptions(), it.get_number_of_ready_guard_conditions(),
            it.get_number_of_ready_timers(),        it.get_number_of_ready_clients(),
            it.get_number_of_ready_services(),      it.get_number_of_ready_events()};
  }
  bool operator==(const Room&) const = default;
};

/// Owns an rcl wait set. One thread at a time may use it.
class WaitSet {
public:
  /// Stays without room, and converts to false, if the context has been shut down.
  WaitSet(RclContext context, const Room& room) : context_(std::move(context)), room_(room) {
    const rcl_ret_t result =
        rcl_wait_set_init(&set, room.subscriptions, room.guards, room.timers, room.clients,
                          room.services, room.events, context_.get(), rcl_get_default_allocator());
    if (result == RCL_RET_OK) return;
    if (rcl_context_is_valid(context_.get())) check(result, "cannot make a wait set");
    rcl_reset_error();
  }
  ~WaitSet() {
    if (rcl_wait_set_fini(&set) != RCL_RET_OK) rcl_reset_error();
  }
  WaitSet(const WaitSet&) = delete;

  explicit operator bool() const { return rcl_wait_set_is_valid(&set); }

  /// Empties it, and gives it that much room.
  void clear(const Room& room) {
    check(std::exchange(room_, room) == room
              ? rcl_wait_set_clear(&set)
              : rcl_wait_set_resize(&set, room.subscriptions, room.guards, room.timers,
                                    room.clients, room.services, room.events),
          "cannot clear a wait set");
  }

  /// Leaves in `set` what is ready. Returns false if the time ran out.
  bool wait(tactus::Duration timeout) {
    const rcl_ret_t result = rcl_wait(&set, timeout.count());
    if (result != RCL_RET_TIMEOUT) check(result, "cannot wait");
    return result == RCL_RET_OK;
  }

  rcl_wait_set_t set = rcl_get_zero_initialized_wait_set();

private:
  const RclContext context_;
  Room room_;
};

}  // namespace tactus_rclcpp::detail
