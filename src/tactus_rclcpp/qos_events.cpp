// Fast DDS announces some events under an endpoint's lock, and then takes its event lock. It takes
// the two in the other order to install a listener, and to take a status that has not changed. So
// a listener is installed once in a handler's life, and no take is made without a change. Where
// that is not enough, those events get no listener at all.

#include "tactus_rclcpp/qos_events.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <list>
#include <optional>

#include "os/mutex.hpp"
#include "tactus_rclcpp/release.hpp"

namespace tactus_rclcpp::detail {
namespace {

namespace os = tactus::detail::os;
using release::QosHandler;

/// Guards all taps and mailboxes. The middleware is never called under it.
os::Mutex taps_mutex;

/// Has room for any of rmw's statuses, each of which begins with a count.
struct Status {
  static constexpr std::int32_t unwritten = -1;
  alignas(std::max_align_t) std::array<std::int32_t, 16> words{unwritten};
};

rmw_event_type_t type_of(rclcpp::EventHandlerBase& handler) {
  return rcl_event_get_rmw_handle(&QosHandler::event(handler))->event_type;
}

bool is_announced_under_lock(rclcpp::EventHandlerBase& handler) {
  const rmw_event_type_t type = type_of(handler);
  return type == RMW_EVENT_MESSAGE_LOST || type == RMW_EVENT_REQUESTED_DEADLINE_MISSED;
}

}  // namespace

struct QosEvents::Mailbox {
  PortPtr port;
  std::list<std::weak_ptr<Tap>> pending;
};

/// Our listener on one handler, which owns it. It stays there from one executor to the next.
struct QosEvents::Tap : std::enable_shared_from_this<Tap> {
  /// What lies in the handler's slot, and shows that the listener is ours.
  struct Token {
    std::shared_ptr<Tap> tap;
    void operator()(std::size_t /*count*/) const {}
  };

  static void hear(const void* self, std::size_t /*count*/) {
    Tap& tap = *static_cast<Tap*>(const_cast<void*>(self));
    const os::Guard guard(taps_mutex);
    // Fast DDS announces and takes under one lock, so a take that is yet to write will cover this.
    if (tap.taking != nullptr && release::is_fast_dds() &&
        std::atomic_ref(tap.taking->words[0]) == Status::unwritten) {
      return;
    }
    if (!std::exchange(tap.has_changed, true)) tap.post();
  }

  void post() {
    mailbox->pending.push_back(weak_from_this());
    if (mailbox->port != nullptr) mailbox->port->release_if_idle();
  }

  /// Returns the next status for the user's callback, if there is one.
  std::shared_ptr<void> take(rclcpp::EventHandlerBase& from) {
    const auto status = std::make_shared<Status>();
    os::Lock lock(taps_mutex);
    if (early != nullptr) return std::move(early);
    if (!std::exchange(has_changed, false)) return nullptr;
    taking = status.get();
    lock.unlock();
    const rcl_ret_t result = rcl_take_event(&QosHandler::event(from), status->words.data());
    lock.lock();
    taking = nullptr;
    if (result == RCL_RET_OK) return {status, status->words.data()};
    rcl_reset_error();
    return nullptr;
  }

  std::weak_ptr<rclcpp::EventHandlerBase> handler;
  std::optional<std::weak_ptr<rclcpp::SubscriptionBase>> subscription;
  std::shared_ptr<Mailbox> mailbox;
  std::shared_ptr<void> early;  ///< A status from before the listener.
  bool has_changed = false;
  Status* taking = nullptr;
};

namespace {

// Fast DDS forgets by how much a status has changed when it gets a listener.
std::shared_ptr<void> take_early_status(rclcpp::EventHandlerBase& handler,
                                        const RclContext& context) {
  if (!release::is_fast_dds()) return nullptr;
  WaitSet poll(context, {.events = 1});
  if (!poll) return nullptr;
  handler.add_to_wait_set(poll.set);
  return poll.wait({}) && handler.is_ready(poll.set) ? handler.take_data() : nullptr;
}

}  // namespace

SourceTraits QosEvents::traits_in(const Home& home) {
  SourceTraits its = tactus::detail::describe({CallbackKind::waitable, home.node, "QoS events"});
  its.serial = true;
  return its;
}

QosEvents::QosEvents(const Home& home)
    : Source(traits_in(home)), context_(home.context), mailbox_(std::make_shared<Mailbox>()) {}

// Each take of a match needs both locks, and so does installing a second listener of this kind.
bool QosEvents::needs_wait_set(const Handler& it) {
  if (!release::is_fast_dds()) return false;
  // A publisher's other handlers are out of sight.
  if (it.subscription == nullptr) return type_of(*it.handler) == RMW_EVENT_OFFERED_DEADLINE_MISSED;
  const auto& all = it.subscription->get_event_handlers();
  const std::size_t rivals = all.count(RCL_SUBSCRIPTION_MATCHED) +
                             all.count(RCL_SUBSCRIPTION_MESSAGE_LOST) +
                             all.count(RCL_SUBSCRIPTION_REQUESTED_DEADLINE_MISSED);
  return rivals > 1 && is_announced_under_lock(*it.handler);
}

void QosEvents::adopt(const std::vector<Handler>& handlers) {
  std::vector<std::pair<rclcpp::EventHandlerBase*, Tap*>> fresh;
  for (const auto& [subscription, handler] : handlers) {
    const std::lock_guard slot_guard(QosHandler::mutex(*handler));
    auto& slot = QosHandler::slot(*handler);
    if (slot.target<Tap::Token>() == nullptr) {
      handler->clear_on_ready_callback();
      const auto made = std::make_shared<Tap>();
      made->handler = handler;
      if (subscription != nullptr) made->subscription = subscription;
      made->early = take_early_status(*handler, context_);
      slot = Tap::Token{made};
      fresh.emplace_back(handler.get(), made.get());
    }
    Tap& tap = *slot.target<Tap::Token>()->tap;
    const os::Guard guard(taps_mutex);
    if (std::exchange(tap.mailbox, mailbox_) == mailbox_) continue;
    if (tap.early != nullptr) tap.post();
    if (tap.has_changed) tap.post();
  }
  std::ranges::partition(fresh, [](auto& each) { return !is_announced_under_lock(*each.first); });
  for (const auto& [handler, tap] : fresh) {
    check(rcl_event_set_callback(&QosHandler::event(*handler), Tap::hear, tap),
          "cannot listen for QoS events");
  }
}

void QosEvents::connect(const PortPtr& port) {
  const os::Guard guard(taps_mutex);
  mailbox_->port = port_ = port;
  if (!mailbox_->pending.empty()) port->release_if_idle();
}

void QosEvents::disconnect() {
  const os::Guard guard(taps_mutex);
  mailbox_->port = nullptr;
}

bool QosEvents::run() {
  os::Lock lock(taps_mutex);
  if (mailbox_->pending.empty()) return false;
  const std::shared_ptr<Tap> tap = mailbox_->pending.front().lock();
  mailbox_->pending.pop_front();
  if (!mailbox_->pending.empty()) port_->release_if_idle();
  lock.unlock();
  if (tap == nullptr) return false;
  // rclcpp's default callbacks point into the subscription.
  const auto subscription = tap->subscription ? tap->subscription->lock() : nullptr;
  if (tap->subscription && subscription == nullptr) return false;
  const auto handler = tap->handler.lock();
  const std::shared_ptr<void> status = handler != nullptr ? tap->take(*handler) : nullptr;
  if (status == nullptr) return false;
  release::trace_choice();
  port_->allow_overlap();
  handler->execute(status);
  return true;
}

}  // namespace tactus_rclcpp::detail
