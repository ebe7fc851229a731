#include "tactus_rclcpp/dropped_groups.hpp"

#include <fmt/format.h>

#include "os/log.hpp"
#include "tactus_rclcpp/rclcpp_compat.hpp"

namespace tactus_rclcpp::detail {
namespace {

constexpr const char* keep_the_group =
    "rclcpp holds groups weakly, so keep the pointer that create_callback_group returns";

}  // namespace

// Nothing is left of a dropped group by which to tell whether it had callbacks.
void DroppedGroups::check(NodeBase& node) {
  const auto* stock = dynamic_cast<const rclcpp::node_interfaces::NodeBase*>(&node);
  if (stock == nullptr) return;
  std::size_t made = 0;
  std::vector<GroupPtr> living;
  node.for_each_callback_group([&](const GroupPtr& group) {
    made = compat::groups_ever_made(*stock);
    living.push_back(group);
  });
  if (made == living.size()) return;
  const std::string name = node.get_fully_qualified_name();
  os::warn_once(
      name,
      fmt::format(
          "node {} made a callback group that nobody keeps; any callbacks in it will never run: {}",
          name, keep_the_group));
}

void DroppedGroups::note(std::weak_ptr<const void> entity, std::string name) {
  const os::Guard guard(mutex_);
  entities_.push_back({std::move(entity), std::move(name), os::now() + std::chrono::seconds(1)});
  poller_.request(*this, forever);
}

void DroppedGroups::poll() {
  const os::Guard guard(mutex_);
  std::erase_if(entities_, [](const EntityWithoutGroup& each) {
    if (each.entity.expired()) return true;
    if (os::now() < each.warn_at) return false;
    os::warn(fmt::format("[{}] will never run again, since its callback group is gone: {}",
                         each.name, keep_the_group));
    return true;
  });
  if (!entities_.empty()) poller_.request(*this, forever);
}

}  // namespace tactus_rclcpp::detail
