#pragma once

#include <string>
#include <tactus_rclcpp/executors.hpp>
#include <vector>

#include "tactus_rclcpp/poller.hpp"

namespace tactus_rclcpp::detail {

/// rclcpp holds groups weakly, so the callbacks of a group that nobody keeps never run. This warns
/// of that. Any thread may call.
class DroppedGroups final : public Pollable {
public:
  explicit DroppedGroups(Poller& poller) : poller_(poller) {}

  /// For groups that were dropped before the node came to an executor. Once for each node.
  static void check(NodeBase& node);
  /// The group of `entity` is gone. It gets a second to follow, as members of one object do.
  void note(std::weak_ptr<const void> entity, std::string name);
  void poll() override;

private:
  struct EntityWithoutGroup {
    std::weak_ptr<const void> entity;
    std::string name;
    tactus::TimePoint warn_at;
  };

  Poller& poller_;
  tactus::detail::os::Mutex mutex_;
  std::vector<EntityWithoutGroup> entities_;
};

}  // namespace tactus_rclcpp::detail
