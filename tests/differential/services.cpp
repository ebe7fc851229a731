#include <test_msgs/srv/basic_types.hpp>

#include "entity.hpp"

namespace differential {
namespace {

using Echo = test_msgs::srv::BasicTypes;

/// Deep enough to lose nothing. A client's queue also holds the replies to other clients, and no
/// callback tells when those have been taken.
rclcpp::QoS lossless() { return rclcpp::ServicesQoS().keep_last(5000); }

class Service : public Entity {
public:
  explicit Service(const Plan& plan) : Entity(plan) {
    const auto answer = [this](Echo::Request::SharedPtr request, Echo::Response::SharedPtr reply) {
      reply->int32_value = request->int32_value;
      called("request", request->int32_value);
    };
    const auto defer = [this](std::shared_ptr<rmw_request_id_t> id,
                              Echo::Request::SharedPtr request) {
      {
        const std::lock_guard lock(mutex_);
        unanswered_[request->int32_value] = *id;
      }
      called("request", request->int32_value);
    };
    handle_ = made.has("deferred")
                  ? group.node->create_service<Echo>(address, defer, lossless(), group.handle)
                  : group.node->create_service<Echo>(address, answer, lossless(), group.handle);
  }

  bool perform(int, const Step& step) override {
    const std::lock_guard lock(mutex_);
    if (step.verb != "reply" || unanswered_.empty()) return false;
    for (auto& [value, id] : std::exchange(unanswered_, {})) {
      handle_->send_response(id, Echo::Response().set__int32_value(value));
    }
    return true;
  }

  void listen(bool on) override {
    on ? handle_->set_on_new_request_callback(listener())
       : handle_->clear_on_new_request_callback();
  }

  void release() override { handle_.reset(); }

private:
  std::mutex mutex_;
  std::map<int, rmw_request_id_t> unanswered_;
  rclcpp::Service<Echo>::SharedPtr handle_;
};

class Client : public Entity {
public:
  explicit Client(const Plan& plan)
      : Entity(plan), handle_(group.node->create_client<Echo>(address, lossless(), group.handle)) {
    context.await([&] { return handle_->service_is_ready(); }, server->name);
  }

  void feed(int value, const Step&) override {
    const auto request = std::make_shared<Echo::Request>();
    request->int32_value = value;
    handle_->async_send_request(request, [this](rclcpp::Client<Echo>::SharedFuture reply) {
      called("reply", reply.get()->int32_value);
    });
  }

  void listen(bool on) override {
    on ? handle_->set_on_new_response_callback(listener())
       : handle_->clear_on_new_response_callback();
  }

  void release() override { handle_.reset(); }

private:
  rclcpp::Client<Echo>::SharedPtr handle_;
};

}  // namespace

std::unique_ptr<Entity> make_service(const Entity::Plan& plan) {
  return std::make_unique<Service>(plan);
}

std::unique_ptr<Entity> make_client(const Entity::Plan& plan) {
  return std::make_unique<Client>(plan);
}

}  // namespace differential
