#include "native_ros/sim_time.hpp"

#include <rcl/arguments.h>
#include <rcl_yaml_param_parser/parser.h>

#include <rosgraph_msgs/msg/clock.hpp>
#include <rosidl_typesupport_cpp/message_type_support.hpp>

namespace tactus::ros::detail {
namespace {

using rosgraph_msgs::msg::Clock;

/// Splits "/a/b" into "/a", which it returns, and "/b".
std::string_view take_part(std::string_view& path) {
  const std::string_view part = path.substr(0, path.find('/', 1));
  path.remove_prefix(part.size());
  return part;
}

/// In a parameter file, "*" stands for one part of a name and "**" for any number.
bool matches(std::string_view pattern, std::string_view name) {
  if (pattern.empty()) return name.empty();
  const std::string_view wanted = take_part(pattern);
  if (wanted == "/**") {
    while (!matches(pattern, name)) {
      if (take_part(name).empty()) return false;
    }
    return true;
  }
  const std::string_view part = take_part(name);
  return (wanted == part || (wanted == "/*" && !part.empty())) && matches(pattern, name);
}

rcl_subscription_options_t clock_options() {
  rcl_subscription_options_t options = rcl_subscription_get_default_options();
  options.qos = profile_of(QoS(1).best_effort());
  return options;
}

}  // namespace

bool uses_sim_time(const NodeHandle& node) {
  rcl_params_t* all = nullptr;
  check(rcl_arguments_get_param_overrides(&node.session->context->global_arguments, &all),
        "cannot read the ROS parameters");
  const std::unique_ptr<rcl_params_t, void (*)(rcl_params_t*)> owner(all,
                                                                     rcl_yaml_node_struct_fini);
  const std::string name = rcl_node_get_fully_qualified_name(&node.rcl);
  bool uses = false;
  for (std::size_t i = 0; all != nullptr && i < all->num_nodes; ++i) {
    const std::string pattern = all->node_names[i];
    if (!matches(pattern.starts_with('/') ? pattern : "/" + pattern, name)) continue;
    const rcl_node_params_t& own = all->params[i];
    for (std::size_t j = 0; j < own.num_params; ++j) {
      if (std::string_view(own.parameter_names[j]) != "use_sim_time") continue;
      if (own.parameter_values[j].bool_value == nullptr) {
        throw std::invalid_argument("node '" + name + "': use_sim_time must be true or false");
      }
      uses = *own.parameter_values[j].bool_value;
    }
  }
  return uses;
}

SimTime::SimTime(const NodePtr& node)
    : task_(node->session->io_thread, [this] { take(); }),
      endpoint_(node, node->describe("subscription", "/clock"), rcl_subscription_init,
                rosidl_typesupport_cpp::get_message_type_support_handle<Clock>(), "/clock",
                clock_options()) {
  endpoint_.listen(rcl_subscription_set_on_new_message_callback, on_ready_);
}

void SimTime::take() {
  Clock tick;
  const rcl_ret_t result = rcl_take(&endpoint_.rcl, &tick, nullptr, nullptr);
  if (result == RCL_RET_SUBSCRIPTION_TAKE_FAILED || !succeeded(result, endpoint_.title)) return;
  clock->set(TimePoint(std::chrono::seconds(tick.clock.sec) + Duration(tick.clock.nanosec)));
}

}  // namespace tactus::ros::detail
