#include <std_msgs/msg/int32.hpp>
#include <tactus_rclcpp/task.hpp>

#include "soak/tasks.hpp"
#include "support/real_nodes.hpp"
#include "support/way_of.hpp"

namespace tactus::test {

TaskWithPublisher make_dropin_task(AnyNode& node, const TaskOptions& options) {
  using Message = std_msgs::msg::Int32;
  rclcpp::Node& real = *rclcpp_node_of(node);
  return {std::make_shared<TakingTask<tactus_rclcpp::Task, Message>>(
              real, std::static_pointer_cast<rclcpp::CallbackGroup>(options.group),
              tactus_rclcpp::create_polling_subscription<Message>(real, private_name(options.name),
                                                                  options.depth),
              options),
          node.publisher(options.name)};
}

}  // namespace tactus::test
