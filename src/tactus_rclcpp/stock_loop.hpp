#pragma once

#include <atomic>
#include <mutex>
#include <set>
#include <tactus_rclcpp/executors.hpp>

#include "tactus_rclcpp/common.hpp"

namespace tactus_rclcpp::detail {

/// For subclasses that loop on rclcpp's protected steps, such as `get_next_executable`. Those work
/// on the base class's wait set. So the executor's nodes and groups move to the base class while
/// the subclass uses its steps, and come back with our next spin call. Any thread may call.
class StockLoop {
public:
  StockLoop(Executor& executor, Registry& registry) : executor_(executor), registry_(registry) {}

  /// Moves all that the registry has to the base class.
  void enter();
  /// Moves it all back.
  void leave();
  [[nodiscard]] bool is_entered() const { return is_entered_; }
  /// Ends the base class's wait, so that the loop enters again and finds what has been added.
  void wake();
  /// These return false if the base class does not have the node or group.
  bool remove(const NodeBase::SharedPtr& node);
  bool remove(const GroupPtr& group);

  /// rclcpp allows one thread at a time in `get_next_executable`.
  std::mutex wait_mutex;

private:
  Executor& executor_;
  Registry& registry_;
  std::atomic<bool> is_entered_{false};
  std::mutex mutex_;  // Guards the rest, and comes before the registry's.
  std::set<NodeBase::WeakPtr, std::owner_less<>> nodes_;
  std::map<WeakGroup, NodeBase::WeakPtr, std::owner_less<>> groups_;
};

}  // namespace tactus_rclcpp::detail
