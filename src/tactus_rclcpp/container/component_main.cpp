// The program that tactus_add_component_program makes of one component.

#include <class_loader/class_loader.hpp>
#include <cstdio>
#include <rclcpp_components/node_factory.hpp>
#include <tactus_rclcpp/executors.hpp>

namespace {

void run(const std::vector<std::string>& arguments) {
  const std::string factory = "rclcpp_components::NodeFactoryTemplate<" TACTUS_PLUGIN ">";
  class_loader::ClassLoader loader(TACTUS_LIBRARY);
  if (!loader.isClassAvailable<rclcpp_components::NodeFactory>(factory)) {
    throw std::runtime_error(TACTUS_LIBRARY " has no component of this name");
  }
  const auto maker = loader.createInstance<rclcpp_components::NodeFactory>(factory);
  auto component = maker->create_node_instance(rclcpp::NodeOptions().arguments(arguments));
  tactus_rclcpp::TACTUS_EXECUTOR executor;
  executor.add_node(component.get_node_base_interface());
  executor.spin();
}

}  // namespace

int main(int argc, char** argv) {
  int status = 0;
  try {
    run(rclcpp::init_and_remove_ros_arguments(argc, argv));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s: %s\n", TACTUS_PLUGIN, error.what());
    status = 1;
  }
  rclcpp::shutdown();
  return status;
}
