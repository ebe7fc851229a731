#include <rcl/client.h>
#include <rcl/error_handling.h>
#include <rcl/graph.h>

#include <deque>
#include <map>
#include <utility>

#include "native/services/call.hpp"
#include "native_ros/node.hpp"
#include "native_ros/type_support.hpp"
#include "os/clock.hpp"

namespace tactus::ros::detail {
namespace {

// The middleware has no callback for a server that goes away.
constexpr Duration review_interval = std::chrono::milliseconds(100);
constexpr Duration retry_interval = std::chrono::milliseconds(5);

/// Fast DDS says "unavailable" whenever it knows only one of the two endpoints of any server of a
/// name. So a server that has been available counts as `unsettled` until the graph has none.
enum class Servers { none, available, unsettled };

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
    endpoint_.listen(rcl_client_set_on_new_response_callback, on_ready_);
  }

  ~Caller() override {
    collection_.stop();
    review_.stop();
    const os::Guard guard(service_state().mutex);
    for (const auto& each : open_) each.second->fail("its client was destroyed");
    for (const auto& call : unsent_) call->fail("its client was destroyed");
  }

  [[nodiscard]] bool has_server() const override { return look_for_servers() != Servers::none; }

  // A request is lost if no server is matched yet, so it waits while that is in doubt.
  void send(const std::shared_ptr<Call>& call) override {
    const os::Guard guard(mutex_);  // The reply may come before the call is noted.
    if (servers_ != Servers::available || !unsent_.empty()) {
      unsent_.push_back(call);
      return review_.request(os::now() + retry_interval);
    }
    send_now(call);
    if (!std::exchange(is_under_review_, true)) review_.request(os::now() + review_interval);
  }

private:
  Servers look_for_servers() const {
    const rcl_node_t* node = &endpoint_.node->rcl;
    bool is_available = false;
    std::size_t count = 0;
    rcl_ret_t result = rcl_service_server_is_available(node, &endpoint_.rcl, &is_available);
    if (result == RCL_RET_OK && !is_available && servers_ != Servers::none) {
      result = rcl_count_services(node, rcl_client_get_service_name(&endpoint_.rcl), &count);
    }
    if (result != RCL_RET_OK) rcl_reset_error();  // ROS has been shut down.
    if (is_available) return servers_ = Servers::available;
    return servers_ = count != 0 ? Servers::unsettled : Servers::none;
  }

  /// Needs `mutex_`.
  void send_now(const std::shared_ptr<Call>& call) {
    std::int64_t number = 0;
    try {
      check(rcl_send_request(&endpoint_.rcl, call->request.get(), &number), "ROS cannot send it");
    } catch (const std::exception& error) {
      const os::Guard calls(service_state().mutex);
      return call->fail(error.what());
    }
    open_.emplace(number, call);
  }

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
      const os::Guard calls(service_state().mutex);
      entry.mapped()->answer(response);
    }
  }

  /// Forgets the calls that have timed out, fails those that nobody can answer any more, and sends
  /// those that have waited for the servers to settle.
  void review() {
    // Calls that come after this may have found a server that the look below does not.
    os::Lock lock(mutex_);
    const std::int64_t last_open = open_.empty() ? -1 : open_.rbegin()->first;
    const std::size_t waiting = unsent_.size();
    lock.unlock();
    const Servers servers = look_for_servers();
    collect();
    std::vector<std::shared_ptr<Call>> dropped;  // So that none is destroyed under the locks.
    const auto is_over = [&](const std::shared_ptr<Call>& call, bool is_old) {
      const os::Guard calls(service_state().mutex);
      if (is_old && servers == Servers::none) call->fail("its server has left the ROS graph");
      if (!call->has_ended()) return false;
      dropped.push_back(call);
      return true;
    };
    const os::Guard guard(mutex_);
    std::erase_if(open_,
                  [&](const auto& each) { return is_over(each.second, each.first <= last_open); });
    std::size_t index = 0;
    std::erase_if(unsent_, [&](const auto& call) { return is_over(call, index++ < waiting); });
    for (; servers == Servers::available && !unsent_.empty(); unsent_.pop_front()) {
      send_now(unsent_.front());
      dropped.push_back(unsent_.front());
    }
    is_under_review_ = !open_.empty() || !unsent_.empty();
    if (!is_under_review_) return;
    review_.request(os::now() + (unsent_.empty() ? review_interval : retry_interval));
  }

  const MessageType response_type_;
  const std::shared_ptr<Session> session_;
  std::shared_ptr<void> spare_;  // The I/O thread's.
  std::atomic<std::size_t> waiting_{0};
  mutable std::atomic<Servers> servers_{Servers::none};  // At the last look.
  os::Mutex mutex_;  // Guards the next three, and comes before `service_state().mutex`.
  std::map<std::int64_t, std::shared_ptr<Call>> open_;
  std::deque<std::shared_ptr<Call>> unsent_;
  bool is_under_review_ = false;
  IoTask collection_{session_->io_thread, [this] { collect(); }};
  IoTask review_{session_->io_thread, [this] { review(); }};
  const ReadyCallback on_ready_{[this](std::size_t count) {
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
