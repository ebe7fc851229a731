#pragma once

#include <array>
#include <deque>
#include <functional>
#include <mutex>
#include <rclcpp/exceptions.hpp>
#include <rclcpp/guard_condition.hpp>
#include <rclcpp/waitable.hpp>

#include "support/releases.hpp"

namespace differential {

/// A user's waitable: two queues of numbers, each with a guard condition. Its ready callback, if it
/// has one, announces only the first queue.
///
/// The stock executor forgets a trigger whenever it drops the result of a wait, and merges
/// triggers. So, like rclcpp's own waitables, this one triggers again while it has work, and
/// tolerates a take that finds nothing.
class QueueWaitable : public tactus::test::Waitable {
public:
  QueueWaitable(bool has_ready_callback, std::function<void(const char*)> hook,
                std::function<void(int)> callback)
      : has_ready_callback_(has_ready_callback),
        hook_(std::move(hook)),
        callback_(std::move(callback)) {}

  void push(std::size_t queue, int value) {
    {
      const std::lock_guard lock(mutex_);
      queues_.at(queue).values.push_back(value);
    }
    queue == 0 ? queues_[0].guard.trigger() : trigger_through_rcl(queues_[1]);
  }

  std::size_t get_number_of_ready_guard_conditions() override { return queues_.size(); }

  void add_to_wait_set(rcl_wait_set_t& wait_set) override {
    hook_("add_to_wait_set");
    const std::lock_guard lock(mutex_);
    for (Queue& queue : queues_) {
      if (!queue.values.empty()) trigger_through_rcl(queue);
      check(rcl_wait_set_add_guard_condition(&wait_set, &queue.guard.get_rcl_guard_condition(),
                                             nullptr));
    }
  }

  bool is_ready(const rcl_wait_set_t& wait_set) override {
    hook_("is_ready");
    const std::lock_guard lock(mutex_);
    for (Queue& queue : queues_) {
      for (std::size_t i = 0; i < wait_set.size_of_guard_conditions; ++i) {
        if (wait_set.guard_conditions[i] == &queue.guard.get_rcl_guard_condition()) return true;
      }
    }
    return false;
  }

  std::shared_ptr<void> take_data() override { return take(queues_.size()); }

  std::shared_ptr<void> take_data_by_entity_id(std::size_t id) override {
    return has_ready_callback_ ? take(1) : tactus::test::Waitable::take_data_by_entity_id(id);
  }

  void execute(const std::shared_ptr<void>& data) override {
    if (data) callback_(*std::static_pointer_cast<int>(data));
  }

  void set_on_ready_callback(std::function<void(std::size_t, int)> callback) override {
    if (!has_ready_callback_) return tactus::test::Waitable::set_on_ready_callback(callback);
    queues_[0].guard.set_on_trigger_callback([callback](std::size_t count) { callback(count, 0); });
  }

  void clear_on_ready_callback() override {
    if (!has_ready_callback_) return tactus::test::Waitable::clear_on_ready_callback();
    queues_[0].guard.set_on_trigger_callback(nullptr);
  }

private:
  struct Queue {
    rclcpp::GuardCondition guard;
    std::deque<int> values;
  };

  static void check(rcl_ret_t result) {
    if (result != RCL_RET_OK) rclcpp::exceptions::throw_from_rcl_error(result);
  }

  static void trigger_through_rcl(Queue& queue) {
    check(rcl_trigger_guard_condition(&queue.guard.get_rcl_guard_condition()));
  }

  /// Takes a value from one of the first `queues` queues.
  std::shared_ptr<void> take(std::size_t queues) {
    hook_("take_data");
    const std::lock_guard lock(mutex_);
    for (std::size_t i = 0; i < queues; ++i) {
      if (queues_[i].values.empty()) continue;
      auto value = std::make_shared<int>(queues_[i].values.front());
      queues_[i].values.pop_front();
      return value;
    }
    return nullptr;
  }

  const bool has_ready_callback_;
  const std::function<void(const char*)> hook_;
  const std::function<void(int)> callback_;
  std::mutex mutex_;
  std::array<Queue, 2> queues_;
};

}  // namespace differential
