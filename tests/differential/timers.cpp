#include "entity.hpp"

namespace differential {
namespace {

using BaseTimer = rclcpp::GenericTimer<rclcpp::TimerInfoCallbackType>;

class HookedTimer : public BaseTimer {
public:
  HookedTimer(Entity& owner, rclcpp::Clock::SharedPtr clock, std::chrono::milliseconds period,
              rclcpp::TimerInfoCallbackType callback, bool autostart)
      : BaseTimer(std::move(clock), period, std::move(callback),
                  rclcpp::contexts::get_global_default_context(), autostart),
        owner_(owner) {}

  std::shared_ptr<void> call() override {
    owner_.hook("call");
    return BaseTimer::call();
  }

private:
  Entity& owner_;
};

/// A timer on simulated time records when it was due. A wall timer cancels itself when it fires,
/// so that the number of its calls does not depend on the machine's speed.
class Timer : public Entity {
public:
  explicit Timer(const Plan& plan) : Entity(plan), is_wall_(made.has("wall")) {
    if (!is_wall_) channel = simulated_time;
    is_set_ = !made.has("stopped");
    handle_ = std::make_shared<HookedTimer>(
        *this,
        is_wall_ ? std::make_shared<rclcpp::Clock>(RCL_STEADY_TIME) : group.node->get_clock(),
        std::chrono::milliseconds(std::max(made.number("period", 1), is_wall_ ? 0 : 1)),
        [this](const rclcpp::TimerInfo& info) { fire(info); }, is_set_);
    timer_ = handle_.get();
    group.node->get_node_timers_interface()->add_timer(handle_, group.handle);
  }

  void feed(int, const Step&) override {
    if (is_wall_) return set(true);
    context.shift_time(std::chrono::milliseconds(made.number("period", 1)));
  }

  bool perform(int value, const Step& step) override {
    if (step.verb != "reset" && step.verb != "cancel") return false;
    latest_value = value;
    set(step.verb == "reset");
    return true;
  }

  void listen(bool on) override {
    on ? handle_->set_on_reset_callback(listener()) : handle_->clear_on_reset_callback();
  }

  void release() override { handle_.reset(); }

  bool is_counting_down() override {
    const std::lock_guard lock(mutex_);
    return is_wall_ && is_set_;
  }

private:
  void set(bool on) {
    const std::lock_guard lock(mutex_);
    is_set_ = on;
    on ? timer_->reset() : timer_->cancel();
  }

  void fire(const rclcpp::TimerInfo& info) {
    if (!is_wall_) {
      const auto due = std::chrono::nanoseconds(info.expected_call_time.nanoseconds());
      return called("due at ms", static_cast<int>(due / std::chrono::milliseconds(1)));
    }
    std::unique_lock lock(mutex_);
    timer_->cancel();
    // In a reentrant group, another thread may have begun the next call before the cancel.
    if (!std::exchange(is_set_, false) && group.is_reentrant) return;
    const int number = ++calls_;
    lock.unlock();
    called("call", number);
  }

  const bool is_wall_;
  std::mutex mutex_;
  bool is_set_;
  int calls_ = 0;
  rclcpp::TimerBase* timer_;  // For the callback, which may run after `release`.
  rclcpp::TimerBase::SharedPtr handle_;
};

}  // namespace

std::unique_ptr<Entity> make_timer(const Entity::Plan& plan) {
  return std::make_unique<Timer>(plan);
}

}  // namespace differential
