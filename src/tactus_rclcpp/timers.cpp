// Timers: the user's, and the one inside an action server. rcl keeps their due times, and we ask.

#include <map>
#include <optional>

#include "os/clock.hpp"
#include "os/mutex.hpp"
#include "tactus_rclcpp/release.hpp"
#include "tactus_rclcpp/sources.hpp"

namespace tactus_rclcpp::detail {
namespace {

namespace os = tactus::detail::os;
using tactus::Duration;

Duration period_of(const rcl_timer_t& timer) {
  std::int64_t period = 0;
  check(rcl_timer_get_period(&timer, &period), "cannot read a timer's period");
  return Duration(period);
}

/// Negative if it is overdue, and empty if it is cancelled.
std::optional<Duration> time_left(const rcl_timer_t& timer) {
  std::int64_t left = 0;
  const rcl_ret_t result = rcl_timer_get_time_until_next_call(&timer, &left);
  if (result == RCL_RET_TIMER_CANCELED) return std::nullopt;
  check(result, "cannot read a timer");
  return Duration(left);
}

bool is_on_simulated_time(const rcl_timer_t& timer) {
  rcl_clock_t* clock = nullptr;
  check(rcl_timer_clock(&timer, &clock), "cannot find a timer's clock");
  bool is_on = false;
  return clock->type == RCL_ROS_TIME &&
         rcl_is_enabled_ros_time_override(clock, &is_on) == RCL_RET_OK && is_on;
}

tactus::TimePoint in(Duration left) {
  return left < Duration::zero() ? os::now() + left : os::after(os::now(), left);
}

/// Tells a port when a timer is due. Any thread may call while the timer lives.
class Planner {
public:
  Planner(const rcl_timer_t& timer, PortPtr port) : timer_(timer), port_(std::move(port)) {}

  void plan(std::uint64_t skipped_periods = 0) {
    const os::Guard guard(mutex_);  // Or a stale answer could replace a fresh one.
    const std::optional<Duration> left = time_left(timer_);
    if (left && !is_on_simulated_time(timer_)) return port_->arm(in(*left), skipped_periods);
    if (skipped_periods != 0) port_->arm(tactus::never, skipped_periods);
    if (left && *left <= Duration::zero()) port_->release_if_idle();
  }

private:
  const rcl_timer_t& timer_;
  const PortPtr port_;
  os::Mutex mutex_;
};

class TimerSource final : public Source {
public:
  TimerSource(const rclcpp::TimerBase::SharedPtr& timer, SourceTraits its_traits)
      : Source(std::move(its_traits)), timer_(timer), handle_(timer->get_timer_handle().get()) {}

  void connect(const PortPtr& port) override {
    const auto timer = timer_.lock();
    if (timer == nullptr) return;
    port_ = port;
    planner_ = std::make_shared<Planner>(*handle_, port);
    // The timer's own reset slot keeps the jump handler, so that it goes before the timer does.
    const auto plan = [planner = planner_](const auto&) { planner->plan(); };
    rclcpp::JumpHandler::SharedPtr on_jump;
    if (rclcpp::Clock& clock = release::Timer::clock(*timer);
        clock.get_clock_type() == RCL_ROS_TIME) {
      on_jump = clock.create_jump_callback(nullptr, plan, {true, {1}, {-1}});
    }
    on_jump_ = on_jump;
    timer->set_on_reset_callback([plan, on_jump](std::size_t resets) { plan(resets); });
    planner_->plan();
  }

  void disconnect() override {
    const auto timer = timer_.lock();
    if (timer == nullptr) return;
    // Dropping it takes the clock's lock, under which a user's handler may reset the timer.
    const auto dropped_outside_the_timers_lock = on_jump_.lock();
    timer->clear_on_reset_callback();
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
      planner_->plan();
      return false;
    }
    release::trace_choice();
    const std::shared_ptr<void> call = timer->call();
    if (call == nullptr) rcl_reset_error();  // rclcpp leaves it set if a cancel came just now.
    planner_->plan(period > Duration::zero() ? -*left / period : 0);
    port_->allow_overlap();
    if (call == nullptr) return false;
    release::trace_execute(handle_);
    timer->execute_callback(call);
    return true;
  }

private:
  const std::weak_ptr<rclcpp::TimerBase> timer_;
  const rcl_timer_t* const handle_;  // Valid while the timer is locked.
  PortPtr port_;
  std::shared_ptr<Planner> planner_;
  std::weak_ptr<rclcpp::JumpHandler> on_jump_;
};

/// Who wants to hear of which rcl timer's resets. rcl's slot for that has no lock, so it can
/// never be cleared safely; it gets a key into this table, and no pointer that could dangle.
struct ResetListeners {
  os::Mutex mutex;
  std::multimap<const void*, Port*> ports;

  static ResetListeners& all() {
    static auto* const instance = new ResetListeners;  // Servers may outlive any static.
    return *instance;
  }
  static void tell(const void* timer, std::size_t /*resets*/) {
    const os::Guard guard(all().mutex);
    auto [listener, end] = all().ports.equal_range(timer);
    for (; listener != end; ++listener) listener->second->release_if_idle();
  }
};

class GoalExpiry final : public Source {
public:
  GoalExpiry(const rclcpp::Waitable::SharedPtr& server, const rcl_timer_t& timer,
             RclContext context)
      : Source(serial_housekeeping()),
        server_(server),
        timer_(&timer),
        context_(std::move(context)) {}

  void connect(const PortPtr& port) override {
    port_ = port;
    {
      const os::Guard guard(ResetListeners::all().mutex);
      entry_ = ResetListeners::all().ports.emplace(timer_, port.get());
    }
    if (const auto server = server_.lock()) {
      check(rcl_timer_set_on_reset_callback(timer_, ResetListeners::tell, timer_),
            "cannot follow the expiry of goals");
    }
    port->release_if_idle();
  }

  void disconnect() override {
    const os::Guard guard(ResetListeners::all().mutex);
    ResetListeners::all().ports.erase(entry_);
  }

  bool run() override {
    const auto server = server_.lock();
    const std::optional<Duration> left = server != nullptr ? time_left(*timer_) : std::nullopt;
    if (!left) return false;
    // The lock that a jump handler needs is out of reach, so simulated time is polled.
    const Duration poll = std::chrono::milliseconds(20);
    if (*left > Duration::zero()) {
      port_->arm(in(is_on_simulated_time(*timer_) ? poll : *left), 0);
      return false;
    }
    // At a goal's very timeout rcl keeps it but stays due, and simulated time may stand there.
    if (is_on_simulated_time(*timer_)) {
      if (os::now() < next_try_) {
        port_->arm(next_try_, 0);
        return false;
      }
      next_try_ = in(poll);
    }
    try {
      server->execute(server->take_data_by_entity_id(release::action_server::expired));
    } catch (const rclcpp::exceptions::RCLError&) {
      if (rcl_context_is_valid(context_.get())) throw;
    }
    return false;
  }

private:
  static SourceTraits serial_housekeeping() {
    SourceTraits traits = tactus::detail::housekeeping("goal expiry");
    traits.serial = true;
    return traits;
  }

  const std::weak_ptr<rclcpp::Waitable> server_;
  const rcl_timer_t* const timer_;  // Valid while the server is locked.
  const RclContext context_;
  PortPtr port_;
  std::multimap<const void*, Port*>::iterator entry_;
  tactus::TimePoint next_try_{};
};

}  // namespace

SourcePtr source_of(const rclcpp::TimerBase::SharedPtr& timer, const Home& home) {
  SourceTraits traits = tactus::detail::describe(
      {CallbackKind::timer, home.node, "", period_of(*timer->get_timer_handle())});
  traits.serial = true;  // Or two workers could both find one period due.
  return std::make_shared<TimerSource>(timer, std::move(traits));
}

SourcePtr goal_expiry_source(const rclcpp::Waitable::SharedPtr& server, const rcl_timer_t& timer,
                             const Home& home) {
  return std::make_shared<GoalExpiry>(server, timer, home.context);
}

}  // namespace tactus_rclcpp::detail
