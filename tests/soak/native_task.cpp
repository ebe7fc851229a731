#include <tactus/node.hpp>

#include "soak/tasks.hpp"
#include "support/real_nodes.hpp"

namespace tactus::test {

TaskWithPublisher make_native_task(AnyNode& node, const TaskOptions& options) {
  struct Message {
    int data = 0;
  };
  Node& real = *native_node_of(node);
  return {std::make_shared<TakingTask<Task, Message>>(
              real, std::static_pointer_cast<CallbackGroup>(options.group),
              real.create_polling_subscription<Message>(options.name, options.depth), options),
          [out = real.create_publisher<Message>(options.name, 1)](int number) {
            out->publish(Message{number});
          }};
}

}  // namespace tactus::test
