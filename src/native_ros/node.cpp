#include "native_ros/node.hpp"

namespace tactus::ros::detail {

GraphNode::GraphNode(std::shared_ptr<Session> session, const std::string& name,
                     const std::string& name_space)
    : node_(std::make_shared<NodeHandle>(std::move(session), name, name_space)),
      sim_time_(uses_sim_time(*node_) ? std::make_unique<SimTime>(node_) : nullptr) {}

std::string GraphNode::name() const { return rcl_node_get_name(&node_->rcl); }

std::string GraphNode::name_space() const { return rcl_node_get_namespace(&node_->rcl); }

std::string GraphNode::resolve(const std::string& name, bool is_service) const {
  return node_->resolve(name, is_service);
}

std::shared_ptr<DrivenClock> GraphNode::clock() const {
  return sim_time_ != nullptr ? sim_time_->clock : nullptr;
}

}  // namespace tactus::ros::detail
