#pragma once

// Fixtures that run a test on every preset, and on rclcpp's own executor as the control.

#include <future>
#include <ostream>
#include <rclcpp/executors.hpp>

#include "tactus_rclcpp/support.hpp"

enum class Kind { stock, single, fixed, multi, events };

inline std::ostream& operator<<(std::ostream& out, Kind kind) {
  return out << std::array{"stock", "single", "static", "multi", "events"}[static_cast<int>(kind)];
}

inline auto presets() {
  return testing::Values(Kind::single, Kind::fixed, Kind::multi, Kind::events);
}
inline auto stock_and_presets() {
  return testing::Values(Kind::stock, Kind::single, Kind::fixed, Kind::multi, Kind::events);
}

inline std::shared_ptr<tactus_rclcpp::Executor> make_preset(Kind kind) {
  using namespace tactus_rclcpp;
  if (kind == Kind::single) return std::make_shared<SingleThreadedExecutor>();
  if (kind == Kind::fixed) return std::make_shared<StaticSingleThreadedExecutor>();
  if (kind == Kind::events) return std::make_shared<EventsExecutor>();
  return std::make_shared<MultiThreadedExecutor>(rclcpp::ExecutorOptions(), 4);
}

/// Whether `round` went through so often. Had each to wait for the executor's poll of once a
/// second, patience would run out first.
inline bool goes_through_promptly(const std::function<bool(int)>& round, int rounds = 30) {
  const auto limit = std::chrono::steady_clock::now() + patience;
  for (int number = 1; number <= rounds; ++number) {
    if (!round(number) || std::chrono::steady_clock::now() > limit) return false;
  }
  return true;
}

class WithKind : public Ros, public testing::WithParamInterface<Kind> {
protected:
  static rclcpp::Executor::SharedPtr another_executor() {
    if (GetParam() != Kind::stock) return make_preset(GetParam());
    return std::make_shared<rclcpp::executors::SingleThreadedExecutor>();
  }
  tactus_rclcpp::Executor& ours() { return dynamic_cast<tactus_rclcpp::Executor&>(*executor); }

  /// Has the spinning executor call `action`, and waits for that.
  void in_a_callback(const std::function<void()>& action) {
    const auto done = std::make_shared<std::promise<void>>();
    const auto timer = node->create_wall_timer(0s, [&action, done](rclcpp::TimerBase& self) {
      self.cancel();
      action();
      done->set_value();
    });
    ASSERT_EQ(done->get_future().wait_for(patience), std::future_status::ready);
  }

  /// Calls `spin_all` until `holds`, and returns how many exceptions came out of that.
  int exceptions_until(const std::function<bool()>& holds) {
    int exceptions = 0;
    EXPECT_TRUE(eventually([&] {
      try {
        executor->spin_all(100ms);
      } catch (...) {
        ++exceptions;
      }
      return holds();
    }));
    return exceptions;
  }

  template <class Waitable>
  std::shared_ptr<Waitable> add(const rclcpp::CallbackGroup::SharedPtr& group = {}) {
    auto waitable = std::make_shared<Waitable>();
    node->get_node_waitables_interface()->add_waitable(waitable, group);
    return waitable;
  }

  const rclcpp::Executor::SharedPtr executor = another_executor();
};
