#pragma once

// The node behind an AnyNode, for what only one way in has.

#include "support/way.hpp"

namespace rclcpp {
class Node;
}

namespace tactus::test {

/// `node` must be of that way in.
std::shared_ptr<Node> native_node_of(AnyNode& node);
std::shared_ptr<rclcpp::Node> rclcpp_node_of(AnyNode& node);

}  // namespace tactus::test
