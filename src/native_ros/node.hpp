#pragma once

#include "native_ros/session.hpp"
#include "native_ros/sim_time.hpp"

namespace tactus::ros::detail {

/// A native node on the ROS graph. Each kind of endpoint has a file of its own.
class GraphNode final : public NodeLink {
public:
  GraphNode(std::shared_ptr<Session> session, const std::string& name,
            const std::string& name_space);

  [[nodiscard]] std::string name() const override;
  [[nodiscard]] std::string name_space() const override;
  [[nodiscard]] std::string resolve(const std::string& name, bool is_service) const override;
  [[nodiscard]] std::shared_ptr<DrivenClock> clock() const override;

  std::unique_ptr<Uplink> publisher(const std::string& topic, const QoS& qos,
                                    const MessageType& type) override;
  std::unique_ptr<Downlink> subscription(const std::string& topic, const QoS& qos,
                                         const MessageType& type, ReadyCallback on_ready) override;
  std::shared_ptr<ServerLink> server(const std::string& name, const ServiceType& type,
                                     ReadyCallback on_ready) override;
  std::unique_ptr<ClientLink> client(const std::string& name, const ServiceType& type) override;

private:
  const NodePtr node_;
  const std::unique_ptr<SimTime> sim_time_;
};

}  // namespace tactus::ros::detail
