// Carries the bytes of a run in types that every ROS 2 has.

#include <charconv>
#include <rcl_interfaces/srv/get_parameter_types.hpp>
#include <std_msgs/msg/u_int8_multi_array.hpp>
#include <tactus/ros.hpp>

#include "workload/plugin.hpp"
#include "workload_ros/start_barrier.hpp"

namespace tactus::workload_ros {
namespace {

using namespace workload;

/// No stock service takes bytes both ways. This one takes strings, and answers with bytes.
struct Exchange {
  using Service = rcl_interfaces::srv::GetParameterTypes;

  /// The bytes up to the last that is not zero, in hexadecimal; then one letter for each other.
  static Service::Request request_of(Transport::Buffer bytes) {
    const std::size_t size = bytes.size();
    while (!bytes.empty() && bytes.back() == 0) bytes.pop_back();
    return Service::Request().set__names(
        {fmt::format("{:02x}", fmt::join(bytes, "")), std::string(size - bytes.size(), 'z')});
  }

  static Transport::Buffer bytes_of(const Service::Request& request) {
    if (request.names.size() != 2) return {};
    const std::string& digits = request.names[0];
    Transport::Buffer bytes(digits.size() / 2 + request.names[1].size());
    for (std::size_t i = 0; i < digits.size() / 2; ++i) {
      std::from_chars(&digits[2 * i], &digits[2 * i + 2], bytes[i], 16);
    }
    return bytes;
  }
  static auto& bytes_of(Service::Response& response) { return response.types; }
  static auto& bytes_of(const Service::Response& response) { return response.types; }
};

class OverRos final : public TransportOf<std_msgs::msg::UInt8MultiArray, Exchange> {
public:
  explicit OverRos(const System& system) {
    for (const NodeSpec& node : system.nodes) other_nodes_.insert(node.name);
  }

  std::shared_ptr<Node> node(const std::string& name, const std::string& name_space) override {
    // The processes know a node by its name in the file, whatever it is remapped to.
    own_nodes_.insert(other_nodes_.extract(name_space + '/' + name));
    return Transport::node(name, name_space);
  }

  void connect() override {
    if (!other_nodes_.empty()) start_barrier_.emplace(own_nodes_).await(other_nodes_);
  }

  [[nodiscard]] Duration linger() const override {
    return other_nodes_.empty() ? Transport::linger() : std::chrono::milliseconds(500);
  }

private:
  std::set<std::string> own_nodes_;
  std::set<std::string> other_nodes_;
  std::optional<StartBarrier> start_barrier_;
};

}  // namespace
}  // namespace tactus::workload_ros

tactus::workload::Transport* tactus_new_transport(const tactus::workload::System& system,
                                                  std::span<char* const> arguments) {
  tactus::ros::init(static_cast<int>(arguments.size()), arguments.data());
  return new tactus::workload_ros::OverRos(system);
}
