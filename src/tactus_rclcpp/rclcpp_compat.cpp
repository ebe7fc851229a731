// Private members of rclcpp's classes. Only an explicit instantiation may name one.

#include "tactus_rclcpp/rclcpp_compat.hpp"

#include "listening/rcl.hpp"

namespace tactus_rclcpp::detail::compat {

using rclcpp::node_interfaces::NodeBase;

std::size_t count_groups(const NodeBase& node);
std::recursive_mutex& init_mutex_of(const rclcpp::Context& context);

template <auto groups, auto init_mutex>
struct Private {
  friend std::size_t count_groups(const NodeBase& node) { return (node.*groups).size(); }
  friend std::recursive_mutex& init_mutex_of(const rclcpp::Context& context) {
    return const_cast<rclcpp::Context&>(context).*init_mutex;
  }
};
template struct Private<&NodeBase::callback_groups_, &rclcpp::Context::init_mutex_>;

std::size_t groups_ever_made(const NodeBase& node) { return count_groups(node); }

// `shutdown` holds this mutex throughout.
bool is_in_shutdown(const rclcpp::Context& context) {
  return tactus::detail::listening::holder_of(init_mutex_of(context)) != 0;
}

}  // namespace tactus_rclcpp::detail::compat
