#include "tactus_rclcpp/entities/ros_clocks.hpp"

#include "listening/listener.hpp"

namespace tactus_rclcpp::detail {
namespace {

// `done` spares later timers even a look at the list, which rclcpp_action may be changing.
void add_jump_callback_once(const rclcpp::Clock::SharedPtr& clock) {
  static os::Mutex mutex;
  static auto* const done = new std::set<std::weak_ptr<rclcpp::Clock>, std::owner_less<>>;
  if (const os::Guard guard(mutex); done->contains(clock)) return;
  {
    const std::lock_guard guard(clock->get_clock_mutex());
    listen_for_jumps(*clock->get_clock_handle());
  }
  const os::Guard guard(mutex);
  std::erase_if(*done, [](const auto& it) { return it.expired(); });
  done->insert(clock);
}

}  // namespace

void RosClocks::follow(const rclcpp::Clock::SharedPtr& clock) {
  if (is_simulated(*clock->get_clock_handle())) return add_jump_callback_once(clock);
  const os::Guard guard(mutex_);
  if (!on_system_time_.insert(clock).second) return;
  std::erase_if(on_system_time_, [](const auto& it) { return it.expired(); });
  poller_.request(*this, forever);
}

// Setting `use_sim_time` gives the node a subscription, so the registry polls this at once.
void RosClocks::poll() {
  {
    const os::Guard guard(mutex_);
    std::erase_if(on_system_time_, [&](const auto& each) {
      const auto clock = each.lock();
      if (clock != nullptr && !is_simulated(*clock->get_clock_handle())) return false;
      if (clock != nullptr) switched_.push_back(clock);
      return true;
    });
    if (!on_system_time_.empty()) poller_.request(*this, forever);
  }
  for (; !switched_.empty(); switched_.pop_back()) {
    add_jump_callback_once(switched_.back());
    KeyedListener::notify(switched_.back()->get_clock_handle(), 1);
  }
}

}  // namespace tactus_rclcpp::detail
