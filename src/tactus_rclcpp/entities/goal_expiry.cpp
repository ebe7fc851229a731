// The timer inside an action server, by which it frees the results of finished goals.

#include "os/clock.hpp"
#include "tactus_rclcpp/entities/listener.hpp"
#include "tactus_rclcpp/entities/sources.hpp"
#include "tactus_rclcpp/rclcpp_compat.hpp"

namespace tactus_rclcpp::detail {
namespace {

namespace os = tactus::detail::os;
using tactus::Duration;

// The server's clock is out of reach, and with it the lock for its jump callbacks.
constexpr Duration simulated_time_poll = std::chrono::milliseconds(20);

class GoalExpiry final : public Source, public Pollable {
public:
  GoalExpiry(const rclcpp::Waitable::SharedPtr& server, const rcl_timer_t& timer, Home home)
      : Source(serial_housekeeping()), server_(server), timer_(&timer), home_(std::move(home)) {}

  void connect(const PortPtr& port) override {
    port_ = port;
    const auto server = server_.lock();
    if (server == nullptr) return;
    home_.poller->add(*this);
    // rcl's slot for resets has no lock. If someone takes it later, `poll` has to do.
    resets_.emplace(timer_, [this](std::size_t) { port_->release_if_idle(); });
    if (rcl_timer_set_on_reset_callback(timer_, KeyedListener::tell, timer_) != RCL_RET_OK) {
      rcl_reset_error();
    }
    poll();
  }

  void disconnect() override {
    resets_.reset();
    home_.poller->remove(*this);
  }

  void poll() override {
    const auto server = server_.lock();
    if (server != nullptr && time_left(*timer_)) port_->release_if_idle();
  }

  bool run() override {
    const auto server = server_.lock();
    const std::optional<Duration> left = server != nullptr ? time_left(*timer_) : std::nullopt;
    if (!left || !home_.has(server_)) return false;
    const bool is_simulated = is_on_simulated_time(*timer_);
    if (*left > Duration::zero()) {
      port_->arm(steady_time_in(is_simulated ? simulated_time_poll : *left), 0);
      return false;
    }
    // At a goal's very timeout rcl keeps it but stays due, and simulated time may stand there.
    if (is_simulated) {
      if (os::now() < next_try_) {
        port_->arm(next_try_, 0);
        return false;
      }
      next_try_ = steady_time_in(simulated_time_poll);
    }
    try {
      server->execute(server->take_data_by_entity_id(release::action_server_expired));
    } catch (const rclcpp::exceptions::RCLError&) {
      if (rcl_context_is_valid(home_.context.get())) throw;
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
  const Home home_;
  PortPtr port_;
  std::optional<KeyedListener> resets_;
  tactus::TimePoint next_try_{};
};

}  // namespace

SourcePtr goal_expiry_source(const rclcpp::Waitable::SharedPtr& server, const rcl_timer_t& timer,
                             const Home& home) {
  return std::make_shared<GoalExpiry>(server, timer, home);
}

}  // namespace tactus_rclcpp::detail
