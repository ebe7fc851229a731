#include <mutex>
#include <rclcpp/contexts/default_context.hpp>
#include <tactus/context.hpp>
#include <tactus_rclcpp/init.hpp>

#include "native_ros/join.hpp"

namespace tactus_rclcpp {

void init(int argc, const char* const* argv, const rclcpp::InitOptions& options,
          rclcpp::SignalHandlerOptions signals) {
  tactus::ros::detail::refuse_second_session();
  rclcpp::init(argc, argv, options, signals);
  const rclcpp::Context::SharedPtr context = rclcpp::contexts::get_global_default_context();
  tactus::ros::detail::join(context->get_rcl_context(), argv, false);

  // Once, since the context keeps its callbacks from one start to the next.
  static const auto hook = context->add_on_shutdown_callback(tactus::shutdown);
  // Not rclcpp::shutdown, which joins the signal thread, on which this may run.
  tactus::on_shutdown([weak = std::weak_ptr(context)] {
    if (const auto its = weak.lock(); its && its->is_valid()) its->shutdown("tactus::shutdown");
  });
}

}  // namespace tactus_rclcpp
