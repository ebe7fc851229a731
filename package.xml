<?xml version="1.0"?>
<package format="3">
  <name>tactus</name>
  <version>1.0.0</version>
  <description>Real-time executors for ROS 2, and for programs without it</description>
  <maintainer email="maintainers@tactus.example">The Tactus maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>cmake</buildtool_depend>
  <build_depend>cli11</build_depend>
  <build_depend>nlohmann-json-dev</build_depend>
  <build_depend>pybind11-dev</build_depend>
  <build_depend>python3-dev</build_depend>
  <build_depend>rclcpp_action</build_depend>
  <depend>fmt</depend>
  <depend>rcl</depend>
  <depend>rcl_interfaces</depend>
  <depend>rclcpp</depend>
  <depend>rclcpp_components</depend>
  <depend>rosgraph_msgs</depend>
  <depend>std_msgs</depend>
  <depend>yaml-cpp</depend>
  <exec_depend>rclpy</exec_depend>
  <test_depend>composition_interfaces</test_depend>
  <test_depend>rclcpp_lifecycle</test_depend>
  <test_depend>std_srvs</test_depend>
  <test_depend>test_msgs</test_depend>

  <export>
    <build_type>cmake</build_type>
  </export>
</package>
