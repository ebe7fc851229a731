#include <algorithm>

#include "native_ros/events.hpp"
#include "native_ros/message_trace.hpp"
#include "native_ros/natives.hpp"
#include "native_ros/node.hpp"
#include "native_ros/type_support.hpp"

namespace tactus::ros::detail {
namespace {

rcl_subscription_options_t options_for(const QoS& qos) {
  rcl_subscription_options_t options = rcl_subscription_get_default_options();
  options.qos = profile_of(qos);
  return options;
}

/// A subscription's entry among the natives. It is there before the first message can be.
class Listing {
public:
  Listing(Natives& natives, Natives::Subscription entry) : natives_(natives) {
    const os::Guard guard(natives_.mutex);
    entry_ = natives_.subscriptions.insert(natives_.subscriptions.end(), std::move(entry));
  }
  ~Listing() {
    const os::Guard guard(natives_.mutex);
    natives_.subscriptions.erase(entry_);
  }
  Listing(const Listing&) = delete;

  void set_on_graph(bool is_on_graph) {
    const os::Guard guard(natives_.mutex);
    entry_->is_on_graph = is_on_graph;
  }
  [[nodiscard]] bool is_native(const Gid& sender) const {
    const os::Guard guard(natives_.mutex);
    return std::ranges::count(natives_.senders, sender) != 0 ||
           std::ranges::count(entry_->departed, sender) != 0;
  }
  [[nodiscard]] std::size_t departed() const {
    const os::Guard guard(natives_.mutex);
    return entry_->departed.size();
  }
  void forget_departed(std::size_t count) {
    const os::Guard guard(natives_.mutex);
    std::vector<Gid>& all = entry_->departed;
    all.erase(all.begin(), all.begin() + static_cast<std::ptrdiff_t>(count));
  }

private:
  Natives& natives_;
  std::list<Natives::Subscription>::iterator entry_;
};

class Reader final : public Downlink {
public:
  Reader(const NodePtr& node, const std::string& topic, const QoS& qos,
         const rosidl_message_type_support_t* type, ReadyCallback on_ready)
      : qos_(qos),
        natives_(Natives::of(node->resolve(topic, false))),
        session_(node->session),
        on_ready_(std::move(on_ready)),
        qos_watch_(session_->io_thread),
        listing_(*natives_, {qos, [this](std::size_t count) { announce(count); }}),
        endpoint_(node, node->describe("subscription", natives_->topic), rcl_subscription_init,
                  type, topic, options_for(qos)) {
    endpoint_.listen(rcl_subscription_set_on_new_message_callback, listener_);
    if (qos.keeps_all()) announce(1);
    qos_watch_.open(endpoint_.rcl, endpoint_.title);
    listing_.set_on_graph(true);
  }

  ~Reader() override {
    listing_.set_on_graph(false);
    qos_watch_.close();
  }

  bool take(void* message) override {
    // Before the take, so that a message that overwrites another meanwhile is counted.
    --waiting_;
    const std::size_t departed = listing_.departed();
    for (;;) {
      rmw_message_info_t info = rmw_get_zero_initialized_message_info();
      const rcl_ret_t result = rcl_take(&endpoint_.rcl, message, &info, nullptr);
      if (result == RCL_RET_SUBSCRIPTION_TAKE_FAILED) break;
      if (!succeeded(result, endpoint_.title)) return false;
      if (listing_.is_native(gid_of(info.publisher_gid))) continue;
      if (is_uncounted_) announce(1);
      note_taken(info, natives_->topic.c_str());
      return true;
    }
    is_uncounted_ = false;
    listing_.forget_departed(departed);
    return false;
  }

  [[nodiscard]] std::size_t publishers() const override {
    const os::Guard guard(natives_->mutex);
    std::size_t matched = 0;
    check(rcl_subscription_get_publisher_count(&endpoint_.rcl, &matched), endpoint_.title);
    for (const QoS& offered : natives_->publishers) {
      if (matched != 0 && Natives::suits(offered, qos_)) --matched;
    }
    return matched;
  }

  [[nodiscard]] std::uint64_t overwritten() const override { return overwritten_; }

private:
  // DDS delivers within a process on the publisher's thread. Such a copy wakes nobody: it waits
  // to be overwritten, or skipped by the next take.
  void on_new_message(std::size_t count) {
    if (is_publishing && !qos_.keeps_all() && count != 0) --count;
    if (count != 0) overwritten_ += announce(count);
  }

  /// Returns by how many the depth was exceeded.
  std::size_t announce(std::size_t count) {
    const std::size_t most = qos_.keeps_all() ? SIZE_MAX : qos_.depth();
    std::size_t before = waiting_;
    while (!waiting_.compare_exchange_weak(before, std::min(before + count, most))) {
    }
    on_ready_(count);
    return before + count - std::min(before + count, most);
  }

  const QoS qos_;
  const std::shared_ptr<Natives> natives_;
  const std::shared_ptr<Session> session_;
  const ReadyCallback on_ready_;
  const ReadyCallback listener_{[this](std::size_t count) { on_new_message(count); }};
  std::atomic<std::uint64_t> overwritten_{0};
  // Cyclone DDS does not count the backlog of a new keep-all subscription.
  bool is_uncounted_ = qos_.keeps_all();
  QosWatch qos_watch_;
  Listing listing_;
  Endpoint<rcl_subscription_t, rcl_subscription_fini> endpoint_;
};

}  // namespace

std::unique_ptr<Downlink> GraphNode::subscription(const std::string& topic, const QoS& qos,
                                                  const MessageType& type, ReadyCallback on_ready) {
  const auto* support = support_of(type);
  if (support == nullptr) return nullptr;
  return std::make_unique<Reader>(node_, topic, qos, support, std::move(on_ready));
}

}  // namespace tactus::ros::detail
