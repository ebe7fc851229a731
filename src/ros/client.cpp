#include <rcl/client.h>
#include <rcl/error_handling.h>
#include <rcl/graph.h>

#include <map>
#include <utility>

#include "node/call.hpp"
#include "os/clock.hpp"
#include "ros/node.hpp"
#include "ros/type_support.hpp"

namespace tactus::ros::detail {
namespace {

// The middleware has no callback for a server that goes away.
constexpr Duration review_interval = std::chrono::milliseconds(100);

rcl_client_options_t client_options() {
  rcl_client_options_t options = rcl_client_get_default_options();
  options.qos = service_profile();
  return options;
}

class Caller final : public ClientLink {
public:
  Caller(const NodePtr& node, const std::string& name, const ServiceType& type,
         const rosidl_service_type_support_t* support)
      : response_type_(type.response),
        session_(node->session),
        endpoint_(node, node->describe("client", node->resolve(name, true)), rcl_client_init,
                  support, name, client_options()) {
    endpoint_.listen(rcl_client_set_on_new_response_callback, notice_);
  }

  ~Caller() override {
    collection_.stop();
    review_.stop();
    const os::Guard guard(switchboard().mutex);
    for (const auto& each : open_) each.second->fail("its client was destroyed");
  }

  [[nodiscard]] bool has_server() const override {
    bool is_there = false;
    if (rcl_service_server_is_available(&endpoint_.node->rcl, &endpoint_.rcl, &is_there) ==
        RCL_RET_OK) {
      return is_there;
    }
    rcl_reset_error();  // ROS has been shut down.
    return false;
  }

  void send(const std::shared_ptr<Call>& call) override {
    const os::Guard guard(mutex_);  // The reply may come before the call is noted.
    std::int64_t number = 0;
    try {
      check(rcl_send_request(&endpoint_.rcl, call->request.get(), &number), "ROS cannot send it");
    } catch (const std::exception& error) {
      const os::Guard calls(switchboard().mutex);
      return call->fail(error.what());
    }
    open_.emplace(number, call);
    if (!std::exchange(is_under_review_, true)) review_.request(os::now() + review_interval);
  }

private:
  // A take that fails may have used up a reply to another client, so each count gets one.
  void collect() {
    for (std::size_t left = waiting_.exchange(0); left != 0; --left) {
      if (spare_ == nullptr) spare_ = make_object(response_type_);
      rmw_request_id_t id{};
      const rcl_ret_t result = rcl_take_response(&endpoint_.rcl, &id, spare_.get());
      if (result == RCL_RET_CLIENT_TAKE_FAILED || !succeeded(result, endpoint_.title)) continue;
      const os::Guard guard(mutex_);
      const auto entry = open_.extract(id.sequence_number);
      if (entry.empty()) continue;
      Message response = std::move(spare_);
      const os::Guard calls(switchboard().mutex);
      entry.mapped()->answer(response);
    }
  }

  /// Forgets the calls that have timed out, and fails those that nobody can answer any more.
  void review() {
    os::Lock lock(mutex_);
    const std::int64_t last = open_.empty() ? -1 : open_.rbegin()->first;
    lock.unlock();
    const std::int64_t last_orphan = has_server() ? -1 : last;
    collect();
    std::vector<std::shared_ptr<Call>> ended;  // They are destroyed without the locks.
    const os::Guard guard(mutex_);
    const os::Guard calls(switchboard().mutex);
    std::erase_if(open_, [&](const auto& each) {
      if (each.first <= last_orphan) each.second->fail("its server has left the ROS graph");
      if (!each.second->has_ended()) return false;
      ended.push_back(each.second);
      return true;
    });
    is_under_review_ = !open_.empty();
    if (is_under_review_) review_.request(os::now() + review_interval);
  }

  const MessageType response_type_;
  const std::shared_ptr<Session> session_;
  std::shared_ptr<void> spare_;  // The courier's.
  std::atomic<std::size_t> waiting_{0};
  os::Mutex mutex_;  // Guards the next two, and comes before the switchboard's.
  std::map<std::int64_t, std::shared_ptr<Call>> open_;
  bool is_under_review_ = false;
  Errand collection_{session_->courier, [this] { collect(); }};
  Errand review_{session_->courier, [this] { review(); }};
  const Bell notice_{[this](std::size_t count) {
    waiting_ += count;
    collection_.request();
  }};
  Endpoint<rcl_client_t, rcl_client_fini> endpoint_;
};

}  // namespace

std::unique_ptr<ClientLink> GraphNode::client(const std::string& name, const ServiceType& type) {
  const auto* support = support_of(type);
  return support != nullptr ? std::make_unique<Caller>(node_, name, type, support) : nullptr;
}

}  // namespace tactus::ros::detail
