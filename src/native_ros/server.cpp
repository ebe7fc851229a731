#include <rcl/service.h>

#include "native_ros/node.hpp"
#include "native_ros/type_support.hpp"

namespace tactus::ros::detail {
namespace {

rcl_service_options_t server_options() {
  rcl_service_options_t options = rcl_service_get_default_options();
  options.qos = service_profile();
  return options;
}

class Server final : public ServerLink, public std::enable_shared_from_this<Server> {
public:
  Server(const NodePtr& node, const std::string& name, const ServiceType& type,
         const rosidl_service_type_support_t* support, ReadyCallback on_ready)
      : request_type_(type.request),
        on_ready_([this, on_ready = std::move(on_ready)](std::size_t count) {
          waiting_ += count;
          if (count != 0) on_ready(count);
        }),
        endpoint_(node, node->describe("server", node->resolve(name, true)), rcl_service_init,
                  support, name, server_options()) {
    endpoint_.listen(rcl_service_set_on_new_request_callback, on_ready_);
  }

  [[nodiscard]] std::size_t waiting() const override { return waiting_; }

  Request take() override {
    const os::Guard guard(taking_);
    if (waiting_ == 0) return {};
    --waiting_;
    std::shared_ptr<void> body = make_object(request_type_);
    rmw_request_id_t id{};
    const rcl_ret_t result = rcl_take_request(&endpoint_.rcl, &id, body.get());
    if (result == RCL_RET_SERVICE_TAKE_FAILED || !succeeded(result, endpoint_.title)) return {};
    return {std::move(body), [weak = weak_from_this(), id](const void* response) {
              if (const auto server = weak.lock()) server->respond(id, response);
            }};
  }

private:
  void respond(rmw_request_id_t id, const void* response) {
    succeeded(rcl_send_response(&endpoint_.rcl, &id, const_cast<void*>(response)), endpoint_.title);
  }

  const MessageType request_type_;
  os::Mutex taking_;
  std::atomic<std::size_t> waiting_{0};
  const ReadyCallback on_ready_;
  Endpoint<rcl_service_t, rcl_service_fini> endpoint_;
};

}  // namespace

std::shared_ptr<ServerLink> GraphNode::server(const std::string& name, const ServiceType& type,
                                              ReadyCallback on_ready) {
  const auto* support = support_of(type);
  if (support == nullptr) return nullptr;
  return std::make_shared<Server>(node_, name, type, support, std::move(on_ready));
}

}  // namespace tactus::ros::detail
