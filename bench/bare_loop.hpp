#pragma once

#include <sys/prctl.h>

#include <deque>
#include <mutex>
#include <rclcpp/executor.hpp>
#include <rclcpp/node.hpp>
#include <thread>

#include "program.hpp"

namespace bench {

/// The least that any drop-in has to do: call rclcpp's entities when they say they are ready.
/// It has no groups and guards no lifetimes, and it takes no lock for an event of its own thread.
class BareLoop : public rclcpp::Executor {
public:
  using rclcpp::Executor::add_node;
  void add_node(std::shared_ptr<rclcpp::Node> node, bool /*notify*/) override {
    const auto ignore = [](const auto&) {};
    node->get_node_base_interface()->get_default_callback_group()->collect_all_ptrs(
        [this](const rclcpp::SubscriptionBase::SharedPtr& subscription) { add(*subscription); },
        ignore, ignore,
        [this](const rclcpp::TimerBase::SharedPtr& timer) { timers_.push_back(timer.get()); },
        [this](const rclcpp::Waitable::SharedPtr& waitable) { add(*waitable); });
  }

  void spin() override {
    prctl(PR_SET_TIMERSLACK, 1);
    on_loop = true;
    for (spinning = true; spinning;) {
      for (rclcpp::TimerBase* timer : timers_) {
        if (timer->is_ready()) timer->execute_callback(timer->call());
      }
      {
        const std::lock_guard guard(mutex_);
        ready_.swap(foreign_);
      }
      for (; !ready_.empty() && spinning; ready_.pop_front()) (*ready_.front())();
      Duration pause = timers_.empty() ? 1ms : 1s;
      for (rclcpp::TimerBase* timer : timers_) pause = std::min(pause, timer->time_until_trigger());
      std::this_thread::sleep_for(pause);
    }
    on_loop = false;
  }

private:
  using Call = std::function<void()>;

  void add(rclcpp::SubscriptionBase& subscription) {
    const Call& call = calls_.emplace_back([&subscription] {
      rclcpp::MessageInfo info;
      std::shared_ptr<void> message = subscription.create_message();
      if (subscription.take_type_erased(message.get(), info)) {
        subscription.handle_message(message, info);
      }
    });
    subscription.set_on_new_message_callback(
        [this, &call](std::size_t count) { note(call, count); });
  }

  void add(rclcpp::Waitable& waitable) {
    const Call& call = calls_.emplace_back([&waitable] {
      if (const auto data = waitable.take_data_by_entity_id(0)) waitable.execute(data);
    });
    waitable.set_on_ready_callback([this, &call](std::size_t count, int) { note(call, count); });
  }

  void note(const Call& call, std::size_t count) {
    if (on_loop) {
      while (count-- > 0) ready_.push_back(&call);
    } else {
      const std::lock_guard guard(mutex_);
      foreign_.insert(foreign_.end(), count, &call);
    }
  }

  static inline thread_local bool on_loop = false;
  std::deque<Call> calls_;
  std::vector<rclcpp::TimerBase*> timers_;
  std::deque<const Call*> ready_;
  std::mutex mutex_;
  std::deque<const Call*> foreign_;  // From before the spin, and from the middleware's threads.
};

}  // namespace bench
