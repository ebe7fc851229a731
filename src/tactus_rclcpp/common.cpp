#include "tactus_rclcpp/common.hpp"

void tactus::detail::listening::throw_rcl_error(rcl_ret_t result, const char* what) {
  rclcpp::exceptions::throw_from_rcl_error(result, what);
}
