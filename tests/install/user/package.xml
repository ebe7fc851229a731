<?xml version="1.0"?>
<package format="3">
  <name>user</name>
  <version>0.0.0</version>
  <description>A package that depends on Tactus</description>
  <maintainer email="maintainers@tactus.example">The Tactus maintainers</maintainer>
  <license>Apache-2.0</license>
  <depend>std_msgs</depend>
  <depend>tactus</depend>
  <export>
    <build_type>cmake</build_type>
  </export>
</package>
