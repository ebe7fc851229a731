#pragma once

#include <string>
#include <tactus_rclcpp/executors.hpp>
#include <vector>

#include "listening/poller.hpp"
#include "tactus_rclcpp/common.hpp"

namespace tactus_rclcpp::detail {

/// rclcpp holds groups weakly, so the callbacks of a group that nobody keeps never run. This class
/// warns of such groups. Any thread may call.
class DroppedGroups final : public Pollable {
public:
  explicit DroppedGroups(Poller& poller) : poller_(poller) {}

  /// Warns, once for each node, of groups that were dropped before the node came to an executor.
  static void check(NodeBase& node);
  /// Notes that the group of `entity` is gone, and warns if the entity still lives a second later.
  /// Members of one object are destroyed in quick succession, and get no warning.
  void note(std::weak_ptr<const void> entity, std::string name);
  void poll() override;

private:
  struct EntityWithoutGroup {
    std::weak_ptr<const void> entity;
    std::string name;
    TimePoint warn_at;
  };

  Poller& poller_;
  os::Mutex mutex_;
  std::vector<EntityWithoutGroup> entities_;
};

}  // namespace tactus_rclcpp::detail
