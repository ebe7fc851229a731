#pragma once

// Waitables and actions that several files of tests use.

#include <rclcpp_action/rclcpp_action.hpp>
#include <span>
#include <test_msgs/action/fibonacci.hpp>

#include "support/releases.hpp"
#include "tactus_rclcpp/presets.hpp"

using Action = test_msgs::action::Fibonacci;
using ServerGoal = rclcpp_action::ServerGoalHandle<Action>;

/// A server that finishes each goal at once.
inline auto serve_action(const rclcpp::Node::SharedPtr& node, const std::string& name = "action") {
  return rclcpp_action::create_server<Action>(
      node, name, [](auto, auto) { return rclcpp_action::GoalResponse::ACCEPT_AND_EXECUTE; },
      [](auto) { return rclcpp_action::CancelResponse::ACCEPT; },
      [](std::shared_ptr<ServerGoal> goal) { goal->succeed(std::make_shared<Action::Result>()); });
}

inline void set_time(rclcpp::Clock& clock, std::chrono::nanoseconds time) {
  const std::lock_guard guard(clock.get_clock_mutex());
  ASSERT_EQ(rcl_enable_ros_time_override(clock.get_clock_handle()), RCL_RET_OK);
  ASSERT_EQ(rcl_set_ros_time_override(clock.get_clock_handle(), time.count()), RCL_RET_OK);
}

inline void add_guard(rcl_wait_set_t& set, rclcpp::GuardCondition& guard) {
  ASSERT_EQ(rcl_wait_set_add_guard_condition(&set, &guard.get_rcl_guard_condition(), nullptr),
            RCL_RET_OK);
}

inline bool is_in(const rcl_wait_set_t& set, const rclcpp::GuardCondition& guard) {
  const std::span guards(set.guard_conditions, set.size_of_guard_conditions);
  return std::ranges::count(guards, &guard.get_rcl_guard_condition()) != 0;
}

/// Works only in a wait set, as waitables from before the events executor do.
class Bell : public tactus::test::Waitable {
public:
  std::size_t get_number_of_ready_guard_conditions() override { return 1; }
  void add_to_wait_set(rcl_wait_set_t& set) override { guard.add_to_wait_set(set); }
  bool is_ready(const rcl_wait_set_t& set) override { return is_in(set, guard); }
  std::shared_ptr<void> take_data() override { return nullptr; }
  void execute(const std::shared_ptr<void>&) override { ++rings; }

  rclcpp::GuardCondition guard;
  std::atomic<int> rings = 0;
};

class AnnouncedBell : public Bell {
public:
  std::shared_ptr<void> take_data_by_entity_id(std::size_t id) override {
    EXPECT_EQ(id, 5U);
    return nullptr;
  }
  void set_on_ready_callback(std::function<void(std::size_t, int)> callback) override {
    guard.set_on_trigger_callback([callback](std::size_t count) { callback(count, 5); });
  }
  void clear_on_ready_callback() override { guard.set_on_trigger_callback(nullptr); }
};

/// Its guard condition is not bound to one wait set, so stock executors can pass it on too.
template <class Base>
class Movable : public Base {
public:
  void add_to_wait_set(rcl_wait_set_t& set) override { add_guard(set, this->guard); }
};
