#include <rclcpp_action/rclcpp_action.hpp>
#include <test_msgs/action/fibonacci.hpp>

#include "soak/checks.hpp"
#include "soak/traffic.hpp"
#include "support/real_nodes.hpp"
#include "support/way_of.hpp"

namespace tactus::test {
namespace {

using Action = test_msgs::action::Fibonacci;
using ServerGoal = rclcpp_action::ServerGoalHandle<Action>;
using ClientGoal = rclcpp_action::ClientGoalHandle<Action>;

/// Short, so that results that never expire show as a growing heap.
constexpr Duration result_timeout = 50ms;

/// One goal at a time goes through its steps. Its number is in each of its messages.
class Goals final : public Traffic {
public:
  Goals(const rclcpp::Node::SharedPtr& node, const std::string& name, CheckedGroup server,
        CheckedGroup client)
      : server_group_(std::move(server)), client_group_(std::move(client)) {
    rcl_action_server_options_t options = rcl_action_server_get_default_options();
    options.result_timeout.nanoseconds = result_timeout.count();
    server_ = rclcpp_action::create_server<Action>(
        node, name,
        [this](const auto& /*id*/, const auto& goal) {
          note(server_group_, request, goal->order);
          return fate() == Fate::rejected ? rclcpp_action::GoalResponse::REJECT
                                          : rclcpp_action::GoalResponse::ACCEPT_AND_EXECUTE;
        },
        [this](const auto& goal) {
          note(server_group_, cancel_request, goal->get_goal()->order);
          return rclcpp_action::CancelResponse::ACCEPT;
        },
        [this](const auto& goal) {
          server_goal_ = goal;
          note(server_group_, acceptance, goal->get_goal()->order);
        },
        options, std::static_pointer_cast<rclcpp::CallbackGroup>(server_group_.handle));
    client_ = rclcpp_action::create_client<Action>(
        node, name, std::static_pointer_cast<rclcpp::CallbackGroup>(client_group_.handle));
    require_soon([&] { return client_->action_server_is_ready(); }, "a client finds its server");
  }

  void advance() override {
    const std::unique_lock lock(advancing_, std::try_to_lock);
    if (lock.owns_lock() && proceed()) send_goal();
  }
  void settle() override {
    require_soon([&] { return proceed(); }, "every goal gets its response, feedback and result");
  }
  [[nodiscard]] int count() const override { return number_; }

private:
  enum class Fate { rejected, finished, cancelled };
  /// The callbacks of a goal, as bits.
  enum Call : unsigned {
    request = 1U,
    acceptance = 2U,
    response = 4U,
    feedback = 8U,
    cancel_request = 16U,
    cancel_response = 32U,
    result = 64U
  };

  [[nodiscard]] Fate fate() const { return static_cast<Fate>(number_ % 3); }

  void note(const CheckedGroup& group, Call call, int number) {
    group.run([&] {
      require(number == number_, "a callback of an action belongs to the open goal");
      require((called_.fetch_or(call) & call) == 0, "each callback of a goal is called once");
    });
  }

  /// Takes the open goal's next step, if it is due. Returns whether the goal is over.
  bool proceed() {
    const unsigned called = called_;
    if (number_ == 0) return true;
    if (fate() == Fate::rejected) return called == (request | response);
    const unsigned started = request | acceptance | response;
    const unsigned last =
        started | feedback | (fate() == Fate::cancelled ? cancel_request | cancel_response : 0);
    if (called == (last | result)) return true;
    if (called == std::exchange(acted_on_, called)) return false;
    if (called == started) {
      server_goal_->publish_feedback(numbered<Action::Feedback>());
    } else if (called == last) {
      const auto outcome = numbered<Action::Result>();
      const auto goal = std::move(server_goal_);
      fate() == Fate::cancelled ? goal->canceled(outcome) : goal->succeed(outcome);
    } else if (called == (started | feedback)) {
      client_->async_cancel_goal(client_goal_, [this, number = count()](const auto& reply) {
        require(reply->goals_canceling.size() == 1, "a cancel request is accepted");
        note(client_group_, cancel_response, number);
      });
    }
    return false;
  }

  template <class Message>
  [[nodiscard]] std::shared_ptr<Message> numbered() const {
    return std::make_shared<Message>(Message().set__sequence({count()}));
  }

  void send_goal() {
    called_ = acted_on_ = 0;
    const int number = ++number_;
    rclcpp_action::Client<Action>::SendGoalOptions options;
    options.goal_response_callback = [this, number](const ClientGoal::SharedPtr& goal) {
      require((goal == nullptr) == (fate() == Fate::rejected), "a response is the server's");
      client_goal_ = goal;
      note(client_group_, response, number);
    };
    options.feedback_callback = [this](const auto& /*goal*/, const auto& message) {
      note(client_group_, feedback, message->sequence.at(0));
    };
    options.result_callback = [this, number, sent = detail::os::now()](const auto& outcome) {
      using enum rclcpp_action::ResultCode;
      if (outcome.code == UNKNOWN) {
        require(detail::os::now() - sent >= result_timeout, "a result is kept until it expires");
      } else {
        require(outcome.code == (fate() == Fate::cancelled ? CANCELED : SUCCEEDED) &&
                    outcome.result->sequence == std::vector{number},
                "a result is the server's");
      }
      note(client_group_, result, number);
    };
    client_->async_send_goal(Action::Goal().set__order(number), options);
  }

  const CheckedGroup server_group_;
  const CheckedGroup client_group_;
  std::atomic<int> number_{0};
  std::atomic<unsigned> called_{0};
  // Each is written before its callback is noted in `called_`, and read after.
  std::shared_ptr<ServerGoal> server_goal_;
  ClientGoal::SharedPtr client_goal_;
  rclcpp_action::Server<Action>::SharedPtr server_;
  rclcpp_action::Client<Action>::SharedPtr client_;

  std::mutex advancing_;
  unsigned acted_on_ = 0;  // The value of `called_` at the last step.
};

}  // namespace

std::unique_ptr<Traffic> make_goals(AnyNode& node, const std::string& name, CheckedGroup server,
                                    CheckedGroup client) {
  return std::make_unique<Goals>(rclcpp_node_of(node), private_name(name), std::move(server),
                                 std::move(client));
}

}  // namespace tactus::test
