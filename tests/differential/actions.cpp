#include <rclcpp_action/create_client.hpp>
#include <rclcpp_action/create_server.hpp>
#include <set>
#include <test_msgs/action/fibonacci.hpp>

#include "entity.hpp"

namespace differential {
namespace {

using Action = test_msgs::action::Fibonacci;
using ServerGoal = std::shared_ptr<rclcpp_action::ServerGoalHandle<Action>>;
using ClientGoalHandle = rclcpp_action::ClientGoalHandle<Action>;

/// Nothing may be lost, since no callback tells when another client's messages have been taken.
template <class Options>
Options with_deep_queues(Options options) {
  options.goal_service_qos.depth = options.cancel_service_qos.depth = 5000;
  options.result_service_qos.depth = options.feedback_topic_qos.depth = 5000;
  return options;
}

/// rcl_action changes its clock's jump handlers without the clock's mutex, on whichever thread
/// lets go of the server last. So a server shares its clock with nothing.
struct OwnClock : rclcpp::node_interfaces::NodeClockInterface {
  rclcpp::Clock::SharedPtr get_clock() override { return clock; }
  rclcpp::Clock::ConstSharedPtr get_clock() const override { return clock; }
  rclcpp::Clock::SharedPtr clock = std::make_shared<rclcpp::Clock>(RCL_ROS_TIME);
};

/// Accepts each goal with a positive order, and each request to cancel.
class ActionServer : public Entity {
public:
  explicit ActionServer(const Plan& plan) : Entity(plan) {
    context.simulate(clock_->clock);
    rclcpp::Node& node = *group.node;
    handle_ = rclcpp_action::create_server<Action>(
        node.get_node_base_interface(), clock_, node.get_node_logging_interface(),
        node.get_node_waitables_interface(), address,
        [this](const rclcpp_action::GoalUUID&, std::shared_ptr<const Action::Goal> goal) {
          called("goal", goal->order);
          return goal->order > 0 ? rclcpp_action::GoalResponse::ACCEPT_AND_EXECUTE
                                 : rclcpp_action::GoalResponse::REJECT;
        },
        [this](const ServerGoal& goal) {
          called("cancel request", goal->get_goal()->order);
          return rclcpp_action::CancelResponse::ACCEPT;
        },
        [this](const ServerGoal& goal) {
          {
            const std::lock_guard lock(mutex_);
            goals_[goal->get_goal()->order] = goal;
          }
          called("accepted", goal->get_goal()->order);
        },
        with_deep_queues(rcl_action_server_get_default_options()), group.handle);
  }

  ServerGoal goal(int order) {
    const std::lock_guard lock(mutex_);
    return goals_.at(order);
  }

  void listen(bool on) override {
    if (!on) return handle_->clear_on_ready_callback();
    handle_->set_on_ready_callback([hear = listener()](std::size_t count, int id) {
      if (id == static_cast<int>(rclcpp_action::ServerBase::EntityType::GoalService)) hear(count);
    });
  }

  /// The goals stay, since dropping one sends a result if an executor still holds the server.
  void release() override {
    context.stop_simulating(clock_->clock);
    handle_.reset();
  }

private:
  std::shared_ptr<OwnClock> clock_ = std::make_shared<OwnClock>();
  std::mutex mutex_;
  std::map<int, ServerGoal> goals_;
  rclcpp_action::Server<Action>::SharedPtr handle_;
};

class ActionClient : public Entity {
public:
  explicit ActionClient(const Plan& plan)
      : Entity(plan),
        handle_(rclcpp_action::create_client<Action>(
            group.node, address, group.handle,
            with_deep_queues(rcl_action_client_get_default_options()))) {
    context.await([&] { return handle_->action_server_is_ready(); }, server->name);
  }

  void feed(int value, const Step& step) override {
    rclcpp_action::Client<Action>::SendGoalOptions options;
    options.goal_response_callback = [this, value](const ClientGoalHandle::SharedPtr& goal) {
      if (goal) {
        const std::lock_guard lock(mutex_);
        goals_[value] = goal;
      }
      called(goal ? "accepted" : "rejected", value);
    };
    options.feedback_callback = [this](const ClientGoalHandle::SharedPtr&,
                                       const std::shared_ptr<const Action::Feedback>& feedback) {
      called("feedback", feedback->sequence.at(0));
    };
    if (!asks_late()) options.result_callback = on_result();
    handle_->async_send_goal(Action::Goal().set__order(step.has("rejected") ? -1 - value : value),
                             options);
  }

  /// Acts on the oldest goal that the client knows to be accepted, and that is not finished.
  bool perform(int value, const Step& step) override {
    std::unique_lock lock(mutex_);
    const auto oldest = std::ranges::find_if(
        goals_, [&](const auto& goal) { return !finished_.contains(goal.first); });
    if (oldest == goals_.end()) return false;
    const auto [order, goal] = *oldest;
    lock.unlock();
    const ServerGoal served = static_cast<ActionServer*>(server)->goal(order);
    if (step.verb == "feedback") {
      const auto feedback = std::make_shared<Action::Feedback>();
      feedback->sequence = {value};
      served->publish_feedback(feedback);
    } else if (step.verb == "finish") {
      const auto result = std::make_shared<Action::Result>();
      result->sequence = {value};
      served->is_canceling() ? served->canceled(result) : served->succeed(result);
      finished_.insert(order);
      if (asks_late()) handle_->async_get_result(goal, on_result());
    } else if (step.verb == "cancel" && cancelled_.insert(order).second) {
      handle_->async_cancel_goal(goal, [this, value](const auto& reply) {
        called("cancel reply with code " + std::to_string(reply->return_code), value);
      });
    } else {
      return false;
    }
    return true;
  }

  void listen(bool on) override {
    if (!on) return handle_->clear_on_ready_callback();
    handle_->set_on_ready_callback([hear = listener()](std::size_t count, int id) {
      if (id == static_cast<int>(rclcpp_action::ClientBase::EntityType::GoalClient)) hear(count);
    });
  }

  void release() override { handle_.reset(); }

private:
  /// A server answers a goal before it stores it. In a reentrant group, another thread could then
  /// tell the client that the goal is unknown. So there the client asks only for a finished result.
  [[nodiscard]] bool asks_late() const { return server->group.is_reentrant; }

  ClientGoalHandle::ResultCallback on_result() {
    return [this](const ClientGoalHandle::WrappedResult& result) {
      const auto& sequence = result.result->sequence;
      called("result with code " + std::to_string(static_cast<int>(result.code)),
             sequence.empty() ? 0 : sequence[0]);
    };
  }

  std::mutex mutex_;
  std::map<int, ClientGoalHandle::SharedPtr> goals_;
  std::set<int> cancelled_;
  std::set<int> finished_;
  rclcpp_action::Client<Action>::SharedPtr handle_;
};

}  // namespace

std::unique_ptr<Entity> make_action_server(const Entity::Plan& plan) {
  return std::make_unique<ActionServer>(plan);
}

std::unique_ptr<Entity> make_action_client(const Entity::Plan& plan) {
  return std::make_unique<ActionClient>(plan);
}

}  // namespace differential
