#include "native_ros/session.hpp"

#include <fmt/format.h>
#include <rcl/error_handling.h>
#include <rmw/qos_profiles.h>

#include "native_ros/send_buffers.hpp"
#include "os/log.hpp"

namespace tactus::ros::detail {
namespace {

constexpr std::size_t most_calls_in_a_burst = 1000;

constinit std::atomic<std::size_t> nodes{0};

std::string explain(std::string_view what) {
  std::string reason = rcl_error_is_set() ? rcl_get_error_state()->message : "ROS gives no reason";
  rcl_reset_error();
  // Nested reasons name a line of rcl's source.
  return fmt::format("{}: {}", what, reason.substr(0, reason.find(", at ")));
}

}  // namespace

void check(rcl_ret_t result, std::string_view what) {
  switch (result) {
    case RCL_RET_OK: return;
    case RCL_RET_INVALID_ROS_ARGS:
    case RCL_RET_NODE_INVALID_NAME:
    case RCL_RET_NODE_INVALID_NAMESPACE:
    case RCL_RET_SERVICE_NAME_INVALID:
    case RCL_RET_TOPIC_NAME_INVALID:
    case RCL_RET_UNKNOWN_SUBSTITUTION: throw std::invalid_argument(explain(what));
    default: throw std::runtime_error(explain(what));
  }
}

bool succeeded(rcl_ret_t result, std::string_view what) {
  if (result != RCL_RET_OK) os::warn(explain(what));
  return result == RCL_RET_OK;
}

std::size_t Session::users() noexcept { return nodes; }

NodeHandle::NodeHandle(std::shared_ptr<Session> its_session, const std::string& name,
                       const std::string& name_space)
    : session(std::move(its_session)) {
  rcl_node_options_t options = rcl_node_get_default_options();
  options.enable_rosout = false;
  const std::lock_guard guard(session->making);
  const auto start = [&] {
    check(rcl_node_init(&rcl, name.c_str(), name_space.c_str(), session->context.get(), &options),
          fmt::format("ROS refuses node '{}' in '{}'", name, name_space));
  };
  // The first node starts DDS.
  nodes == 0 ? with_large_send_buffers(start) : start();
  ++nodes;
}

NodeHandle::~NodeHandle() {
  const std::lock_guard guard(session->making);
  succeeded(rcl_node_fini(&rcl), "cannot take a node off the ROS graph");
  --nodes;
}

std::string NodeHandle::resolve(const std::string& name, bool is_service) const {
  char* full = nullptr;
  check(rcl_node_resolve_name(&rcl, name.c_str(), rcl_get_default_allocator(), is_service, false,
                              &full),
        fmt::format("node '{}': ROS refuses the name '{}'", rcl_node_get_fully_qualified_name(&rcl),
                    name));
  return std::unique_ptr<char, void (*)(void*)>(full, std::free).get();
}

std::string NodeHandle::describe(const char* kind, const std::string& name) const {
  return fmt::format("node '{}': the {} of '{}'", rcl_node_get_fully_qualified_name(&rcl), kind,
                     name);
}

rmw_qos_profile_t profile_of(const QoS& qos) {
  rmw_qos_profile_t profile = rmw_qos_profile_default;
  profile.depth = qos.depth();
  if (qos.keeps_all()) profile.history = RMW_QOS_POLICY_HISTORY_KEEP_ALL;
  if (qos.is_best_effort()) profile.reliability = RMW_QOS_POLICY_RELIABILITY_BEST_EFFORT;
  if (qos.is_transient_local()) profile.durability = RMW_QOS_POLICY_DURABILITY_TRANSIENT_LOCAL;
  return profile;
}

rmw_qos_profile_t service_profile() {
  rmw_qos_profile_t profile = rmw_qos_profile_services_default;
  profile.depth = most_calls_in_a_burst;
  return profile;
}

}  // namespace tactus::ros::detail
