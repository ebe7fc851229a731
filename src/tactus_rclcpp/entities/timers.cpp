// The user's timers.

#include "listening/listener.hpp"
#include "tactus_rclcpp/entities/sources.hpp"
#include "tactus_rclcpp/rclcpp_compat.hpp"

namespace tactus_rclcpp::detail {
namespace {

class TimerSource final : public Source, public Pollable {
public:
  TimerSource(const rclcpp::TimerBase::SharedPtr& timer, SourceTraits its_traits,
              const NodeInfo& node)
      : Source(std::move(its_traits)),
        timer_(timer),
        handle_(timer->get_timer_handle().get()),
        poller_(node.poller),
        clocks_(node.clocks) {}

  void connect(const SinkPtr& sink) override {
    sink_ = sink;
    const auto timer = timer_.lock();
    if (timer == nullptr) return;
    poller_->add(*this);
    resets_->set_handlers({[this](std::size_t) { plan(); },
                           [this](bool is_destroyed) { on_listener_removed(is_destroyed); }});
    if (const auto& clock = compat::Timer::clock(*timer); clock->get_clock_type() == RCL_ROS_TIME) {
      jumps_.emplace(clock->get_clock_handle(), [this](std::size_t jumps) { on_jump(jumps); });
    }
    try {
      listen_and_plan(timer);
    } catch (const std::exception&) {
      poller_->request(*this);  // The next attempt's exception goes to the spin call.
    }
  }

  void disconnect() override {
    jumps_.reset();
    resets_->retire();
    poller_->remove(*this);
  }

  // A poll also finds what rcl does not announce: a new period, or a step of the system clock.
  void poll() override {
    if (const auto timer = timer_.lock()) listen_and_plan(timer);
  }

  bool run() override {
    const auto timer = timer_.lock();
    if (timer == nullptr) return false;
    const std::optional<Duration> left = time_left(*handle_);
    if (!left) return false;
    const Duration period = period_of(*handle_);
    if (*left > Duration::zero()) {
      // rcl does not hear of the system clock being set back.
      if (*left > period && !timer->is_steady() && !is_on_simulated_time(*handle_)) timer->reset();
      listen_and_plan(timer);
      return false;
    }
    compat::trace_choice();
    const std::shared_ptr<void> call = begin_call(*timer);
    plan(period > Duration::zero() ? -*left / period : 0);
    sink_->allow_overlap();
    if (call == nullptr) return false;
    compat::trace_execute(handle_);
    timer->execute_callback(call);
    return true;
  }

private:
  std::shared_ptr<void> begin_call(rclcpp::TimerBase& timer) {
    try {
      std::shared_ptr<void> call = timer.call();
      if (call == nullptr) rcl_reset_error();  // rclcpp leaves it set if a cancel came just now.
      return call;
    } catch (...) {
      poller_->request(*this, Poller::retry_interval);
      throw;
    }
  }

  void listen_and_plan(const rclcpp::TimerBase::SharedPtr& timer) {
    if (const auto& clock = compat::Timer::clock(*timer); clock->get_clock_type() == RCL_ROS_TIME) {
      clocks_->follow(clock);
    }
    const auto set_in_rcl = [handle = handle_](rcl_event_callback_t callback, const void* data) {
      return rcl_timer_set_on_reset_callback(handle, callback, data);
    };
    {
      std::recursive_mutex& slot_mutex = compat::Timer::mutex(*timer);
      const std::lock_guard slot_guard(slot_mutex);
      const auto function = [&it = *timer]() -> auto& { return compat::Timer::function(it); };
      const std::size_t earlier = resets_->install({timer, &slot_mutex, function, set_in_rcl});
      if (earlier != 0) resets_->announce(earlier);  // For a listener that the user sets later.
      const os::Guard guard(mutex_);
      has_listener_ = resets_->is_installed();
    }
    plan();
  }

  void on_listener_removed(bool is_destroyed) {
    {
      const os::Guard guard(mutex_);
      has_listener_ = false;
    }
    if (!is_destroyed) poller_->request(*this);
  }

  // After a switch of the time source, rcl may have yet to move the due time to the new one.
  void on_jump(std::size_t jumps) {
    if (jumps == 0) return poller_->request(*this, Poller::retry_interval);
    plan();
  }

  /// Tells the sink when the timer is due.
  void plan(std::uint64_t skipped_periods = 0) {
    const os::Guard guard(mutex_);
    if (has_listener_) plan_timer(*handle_, *sink_, skipped_periods);
  }

  const std::weak_ptr<rclcpp::TimerBase> timer_;
  const rcl_timer_t* const handle_;  // Valid while the timer is locked, or has our listener.
  SinkPtr sink_;
  os::Mutex mutex_;  // Held while planning, or a stale due time could replace a fresh one.
  bool has_listener_ = false;
  const std::shared_ptr<Poller> poller_;
  const std::shared_ptr<RosClocks> clocks_;
  const std::shared_ptr<Listener> resets_ = std::make_shared<Listener>(unbounded);
  std::optional<KeyedListener> jumps_;
};

}  // namespace

SourcePtr source_of(const rclcpp::TimerBase::SharedPtr& timer, const NodeInfo& node) {
  SourceTraits traits =
      describe({CallbackKind::timer, node.name, "", period_of(*timer->get_timer_handle())});
  traits.serial = true;  // Or two workers could both find one period due.
  return std::make_shared<TimerSource>(timer, std::move(traits), node);
}

}  // namespace tactus_rclcpp::detail
