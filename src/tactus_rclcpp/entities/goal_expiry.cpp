// The timer inside an action server, by which it frees the results of finished goals.

#include "listening/listener.hpp"
#include "tactus_rclcpp/entities/sources.hpp"

namespace tactus_rclcpp::detail {
namespace {

// The server's clock is out of reach, and with it the lock for its jump callbacks.
constexpr Duration simulated_time_poll = std::chrono::milliseconds(20);

class GoalExpiry final : public Source, public Pollable {
public:
  GoalExpiry(const WaitablePtr& server, const rcl_timer_t& timer, std::size_t id, NodeInfo node)
      : Source(serial_internal()),
        server_(server),
        timer_(&timer),
        id_(id),
        node_(std::move(node)) {}

  void connect(const SinkPtr& sink) override {
    sink_ = sink;
    const auto server = server_.lock();
    if (server == nullptr) return;
    node_.poller->add(*this);
    // rcl's slot for resets has no lock. If someone takes it later, `poll` has to do.
    resets_.emplace(timer_, [this](std::size_t) { sink_->release_if_idle(); });
    if (rcl_timer_set_on_reset_callback(timer_, KeyedListener::notify, timer_) != RCL_RET_OK) {
      rcl_reset_error();
    }
    poll();
  }

  void disconnect() override {
    resets_.reset();
    node_.poller->remove(*this);
  }

  void poll() override {
    const auto server = server_.lock();
    if (server != nullptr && time_left(*timer_)) sink_->release_if_idle();
  }

  bool run() override {
    const auto server = server_.lock();
    const std::optional<Duration> left = server != nullptr ? time_left(*timer_) : std::nullopt;
    if (!left || !node_.has(server_)) return false;
    const bool is_simulated = is_on_simulated_time(*timer_);
    if (*left > Duration::zero()) {
      sink_->arm(steady_time_in(is_simulated ? simulated_time_poll : *left), 0);
      return false;
    }
    // At a goal's very timeout rcl keeps it but stays due, and simulated time may stand there.
    if (is_simulated) {
      if (os::now() < next_try_) {
        sink_->arm(next_try_, 0);
        return false;
      }
      next_try_ = steady_time_in(simulated_time_poll);
    }
    try {
      server->execute(server->take_data_by_entity_id(id_));
    } catch (const rclcpp::exceptions::RCLError&) {
      if (rcl_context_is_valid(node_.context.get())) throw;
    }
    return false;
  }

private:
  static SourceTraits serial_internal() {
    SourceTraits traits = describe_internal("goal expiry");
    traits.serial = true;
    return traits;
  }

  const std::weak_ptr<rclcpp::Waitable> server_;
  const rcl_timer_t* const timer_;  // Valid while the server is locked.
  const std::size_t id_;
  const NodeInfo node_;
  SinkPtr sink_;
  std::optional<KeyedListener> resets_;
  TimePoint next_try_{};
};

}  // namespace

SourcePtr goal_expiry_source(const WaitablePtr& server, const rcl_timer_t& timer, std::size_t id,
                             const NodeInfo& node) {
  return std::make_shared<GoalExpiry>(server, timer, id, node);
}

}  // namespace tactus_rclcpp::detail
