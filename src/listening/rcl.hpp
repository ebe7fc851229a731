#pragma once

// What every way in needs to know of rcl and the middleware.

#include <rcl/context.h>
#include <rcl/error_handling.h>
#include <rcl/subscription.h>
#include <rmw/rmw.h>

#include <atomic>
#include <memory>
#include <string>
#include <string_view>
#include <tactus/detail/source.hpp>

#include "os/clock.hpp"
#include "os/mutex.hpp"

namespace tactus::detail::listening {

using SourcePtr = std::shared_ptr<Source>;
using SinkPtr = std::shared_ptr<EventSink>;
using RclContext = std::shared_ptr<rcl_context_t>;

/// Each library that links this room defines this, and throws what its users expect.
[[noreturn]] void throw_rcl_error(rcl_ret_t result, const char* what);

inline void check(rcl_ret_t result, const char* what) {
  if (result != RCL_RET_OK) throw_rcl_error(result, what);
}

inline bool is_fast_dds() {
  static const bool answer =
      std::string_view(rmw_get_implementation_identifier()).starts_with("rmw_fastrtps");
  return answer;
}

/// The word that `rcl_context_is_valid` compares with 0, for a path that cannot afford the call.
inline const std::atomic<std::uint64_t>& instance_id(const rcl_context_t& context) {
  static_assert(sizeof context.instance_id_storage == sizeof(std::uint64_t));
  return *reinterpret_cast<const std::atomic<std::uint64_t>*>(context.instance_id_storage);
}

/// The id of the thread that holds a mutex of rclcpp's, or 0, as glibc records it. `try_lock` would
/// not show that the calling thread itself has it.
inline std::uint32_t holder_of(std::recursive_mutex& mutex) {
  return std::atomic_ref(mutex.native_handle()->__data.__owner).load(std::memory_order_relaxed);
}

/// A depth for sources whose events nothing overwrites, or that bound them on their own.
inline constexpr std::size_t unbounded = SIZE_MAX;

inline std::size_t depth_of(const rmw_qos_profile_t& qos) {
  return qos.history == RMW_QOS_POLICY_HISTORY_KEEP_ALL || qos.depth == 0 ? unbounded : qos.depth;
}

/// The name of the action to which a service belongs.
inline std::string action_of(std::string_view service) {
  return std::string(service.substr(0, service.rfind("/_action/")));
}

}  // namespace tactus::detail::listening
