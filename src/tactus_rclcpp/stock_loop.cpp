#include "tactus_rclcpp/stock_loop.hpp"

#include "os/log.hpp"
#include "tactus_rclcpp/registry.hpp"

namespace tactus_rclcpp::detail {

using Base = rclcpp::Executor;

void StockLoop::enter() {
  os::warn_once("stock loop",
                "a subclass of the executor runs rclcpp's own loop, which has no schedule, "
                "statistics, tasks or native nodes; loop on spin_once_impl to keep those");
  const std::lock_guard guard(mutex_);
  is_entered_ = true;
  const Registry::Members members = registry_.remove_all();
  for (const auto& [group, node] : members.groups) {
    executor_.Base::add_callback_group(group, node);
    groups_.emplace(group, node);
  }
  for (const auto& node : members.nodes) {
    executor_.Base::add_node(node);
    nodes_.insert(node);
  }
}

void StockLoop::leave() {
  if (!is_entered_) return;
  const std::lock_guard guard(mutex_);
  is_entered_ = false;
  Registry::Members members;
  for (const auto& weak : std::exchange(nodes_, {})) {
    if (const auto node = weak.lock())
      executor_.Base::remove_node(members.nodes.emplace_back(node));
  }
  for (const auto& [weak, node] : std::exchange(groups_, {})) {
    if (const auto group = weak.lock()) {
      executor_.Base::remove_callback_group(group);
      members.groups.emplace_back(group, node.lock());
    }
  }
  {
    // During a spin call the base class would only take a note.
    const std::lock_guard its_guard(executor_.mutex_);
    executor_.collect_entities();
  }
  for (const auto& [group, node] : members.groups) {
    registry_.add_group(group, node, GroupReason::user);
  }
  for (const auto& node : members.nodes) registry_.add_node(node);
}

void StockLoop::wake() {
  if (is_entered_) executor_.interrupt_guard_condition_->trigger();
}

bool StockLoop::remove(const NodeBase::SharedPtr& node) {
  if (!is_entered_) return false;
  const std::lock_guard guard(mutex_);
  if (nodes_.erase(node) == 0) return false;
  executor_.Base::remove_node(node);
  return true;
}

bool StockLoop::remove(const GroupPtr& group) {
  if (!is_entered_) return false;
  const std::lock_guard guard(mutex_);
  if (groups_.erase(group) == 0) return false;
  executor_.Base::remove_callback_group(group);
  return true;
}

}  // namespace tactus_rclcpp::detail
