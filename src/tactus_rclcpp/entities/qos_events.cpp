// Fast DDS announces some events under an endpoint's lock, and then takes its event lock. It takes
// the two in the other order to install a listener, and to take a status that has not changed. So
// a listener stays from one executor to the next, and no take is made without a change. Where that
// is not enough, those events get no listener at all.

#include "tactus_rclcpp/entities/qos_events.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <list>

#include "tactus_rclcpp/entities/content_filter.hpp"
#include "tactus_rclcpp/rclcpp_compat.hpp"

namespace tactus_rclcpp::detail {
namespace {

using compat::QosHandler;

/// Guards every QosListener and PendingQosEvents. The middleware is never called under it.
os::Mutex qos_mutex;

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

ListenerSlot slot_of(const std::shared_ptr<rclcpp::EventHandlerBase>& it) {
  return slot_for(it, QosHandler::mutex(*it), QosHandler::function(*it), &QosHandler::event(*it));
}

}  // namespace

/// The handlers that a run has to look at. Listeners hold it, and so it outlives the source.
struct QosEvents::PendingQosEvents {
  SinkPtr sink;
  Listener* changes = nullptr;  ///< Stands in for `sink` on standby.
  std::list<WeakHandler> handlers;

  void post(const WeakHandler& handler) {
    handlers.push_back(handler);
    if (sink != nullptr) sink->release_if_idle();
    if (changes != nullptr) std::exchange(changes, nullptr)->announce(0);
  }
};

/// What we know of one handler. It is the `state` of the Listener in the handler's slot.
struct QosEvents::QosListener {
  static std::shared_ptr<QosListener> of(const std::shared_ptr<rclcpp::EventHandlerBase>& handler) {
    const std::lock_guard guard(QosHandler::mutex(*handler));
    const Listener* listener = Listener::in(QosHandler::function(*handler));
    return listener != nullptr ? std::static_pointer_cast<QosListener>(listener->state) : nullptr;
  }

  void on_ready() {
    if (match_key != nullptr) KeyedListener::notify(match_key, 1);
    const os::Guard guard(qos_mutex);
    // Fast DDS announces and takes under one lock, so a take that is yet to write will cover this.
    if (taking != nullptr && is_fast_dds() &&
        std::atomic_ref(taking->words[0]) == Status::unwritten) {
      return;
    }
    if (!std::exchange(has_changed, true)) pending_events->post(handler);
  }

  /// Returns the handler's status, for the user's callback.
  std::shared_ptr<void> take(rclcpp::EventHandlerBase& from) {
    const auto status = std::make_shared<Status>();
    os::Lock lock(qos_mutex);
    has_changed = false;
    taking = status.get();
    lock.unlock();
    const rcl_ret_t result = rcl_take_event(&QosHandler::event(from), status->words.data());
    lock.lock();
    taking = nullptr;
    if (result == RCL_RET_OK) return {status, status->words.data()};
    rcl_reset_error();
    return nullptr;
  }

  WeakHandler handler;
  const void* match_key = nullptr;
  std::shared_ptr<PendingQosEvents> pending_events;
  bool has_changed = false;
  bool may_be_served = false;  ///< Another executor may have taken that change.
  bool needs_listener = true;
  Status* taking = nullptr;
};

SourceTraits QosEvents::traits_in(const NodeInfo& node) {
  SourceTraits its = describe({CallbackKind::waitable, node.name, "QoS events"});
  its.serial = true;
  return its;
}

QosEvents::QosEvents(const NodeInfo& node)
    : Source(traits_in(node)),
      poller_(node.poller),
      pending_events_(std::make_shared<PendingQosEvents>()) {}

// Fast DDS reports lost messages and missed deadlines while it holds the reader's lock, and then
// takes its event lock. Taking a matched status, or installing another listener, locks them the
// other way round. So if a subscription has two of these three handlers, the lost-message and
// deadline ones get a wait set in place of a listener.
bool QosEvents::needs_wait_set(const Handler& it) {
  if (!is_fast_dds()) return false;
  // rclcpp does not show which other handlers a publisher has.
  if (it.subscription == nullptr) return type_of(*it.handler) == RMW_EVENT_OFFERED_DEADLINE_MISSED;
  if (!is_announced_under_lock(*it.handler)) return false;
  const auto& all = it.subscription->get_event_handlers();
  const std::size_t conflicting = all.count(RCL_SUBSCRIPTION_MATCHED) +
                                  all.count(RCL_SUBSCRIPTION_MESSAGE_LOST) +
                                  all.count(RCL_SUBSCRIPTION_REQUESTED_DEADLINE_MISSED);
  return conflicting > 1;
}

void QosEvents::listen_again(rclcpp::SubscriptionBase& subscription) {
  for (const bool is_last : {false, true}) {
    for (const auto& [type, handler] : subscription.get_event_handlers()) {
      const std::shared_ptr<QosListener> qos = QosListener::of(handler);
      // The listener for matches is the one that a new reader keeps.
      if (qos == nullptr || type == RCL_SUBSCRIPTION_MATCHED) continue;
      if (is_announced_under_lock(*handler) != is_last) continue;
      const os::Guard guard(qos_mutex);
      qos->needs_listener = true;
      qos->pending_events->post(qos->handler);
    }
  }
}

// The first look at a handler can use up a status, so it is left to a run, which can serve that.
void QosEvents::adopt(std::span<Handler> handlers) {
  std::ranges::partition(handlers, [](auto& it) { return !is_announced_under_lock(*it.handler); });
  for (const auto& [subscription, handler] : handlers) {
    const std::shared_ptr<QosListener> qos = QosListener::of(handler);
    const os::Guard guard(qos_mutex);
    if (qos != nullptr) {
      qos->pending_events = pending_events_;
      qos->may_be_served = qos->has_changed;
    }
    if (qos != nullptr && !qos->has_changed && !qos->needs_listener) continue;
    WeakHandler weak{.subscription = std::nullopt, .handler = handler};
    if (subscription != nullptr) weak.subscription = subscription;
    pending_events_->post(weak);
  }
}

void QosEvents::stand_by(Listener* changes) {
  const os::Guard guard(qos_mutex);
  pending_events_->changes = changes;
}

void QosEvents::connect(const SinkPtr& sink) {
  poller_->add(*this);
  const os::Guard guard(qos_mutex);
  pending_events_->changes = nullptr;
  pending_events_->sink = sink_ = sink;
  if (!pending_events_->handlers.empty()) sink->release_if_idle();
}

void QosEvents::poll() {
  const os::Guard guard(qos_mutex);
  for (const WeakHandler& handler : std::exchange(failed_, {})) pending_events_->post(handler);
}

void QosEvents::disconnect() {
  poller_->remove(*this);
  const os::Guard guard(qos_mutex);
  pending_events_->sink = nullptr;
}

bool QosEvents::run() {
  while (const std::optional<WeakHandler> next = next_pending()) {
    // rclcpp's default callbacks point into the subscription.
    const Handler it{next->subscription ? next->subscription->lock() : nullptr,
                     next->handler.lock()};
    if (it.handler == nullptr || (next->subscription && it.subscription == nullptr)) continue;
    std::shared_ptr<void> status;
    try {
      status = take(it, *next);
    } catch (...) {
      const os::Guard guard(qos_mutex);
      failed_.push_back(*next);
      throw;
    }
    if (status == nullptr) continue;
    compat::trace_choice();
    sink_->allow_overlap();
    it.handler->execute(std::as_const(status));
    return true;
  }
  return false;
}

std::optional<QosEvents::WeakHandler> QosEvents::next_pending() {
  const os::Guard guard(qos_mutex);
  if (pending_events_->handlers.empty() || pending_events_->sink == nullptr) return std::nullopt;
  WeakHandler next = std::move(pending_events_->handlers.front());
  pending_events_->handlers.pop_front();
  if (!pending_events_->handlers.empty()) sink_->release_if_idle();
  return next;
}

// Returns the status to serve, if there is one, and gives the handler a listener if it needs one.
std::shared_ptr<void> QosEvents::take(const Handler& it, const WeakHandler& weak) {
  const std::lock_guard slot_guard(QosHandler::mutex(*it.handler));
  std::shared_ptr<Listener> listener;
  std::shared_ptr<QosListener> qos = QosListener::of(it.handler);
  if (qos != nullptr) {
    listener = Listener::in(QosHandler::function(*it.handler))->shared_from_this();
  } else {
    listener = std::make_shared<Listener>();
    listener->state = qos = std::make_shared<QosListener>();
    qos->handler = weak;
    qos->pending_events = pending_events_;
    if (type_of(*it.handler) == RMW_EVENT_SUBSCRIPTION_MATCHED && it.subscription != nullptr) {
      qos->match_key = ContentFilterWatch::key_of(*it.subscription);
    }
    const auto on_removed = [&self = *qos](bool is_destroyed) {
      const os::Guard guard(qos_mutex);
      if (!is_destroyed) self.pending_events->post(self.handler);
    };
    listener->set_handlers({[&self = *qos](std::size_t) { self.on_ready(); }, on_removed});
  }

  os::Lock lock(qos_mutex);
  const bool needs_listener = qos->needs_listener;
  const bool must_look = qos->may_be_served || needs_listener;
  bool has_status = qos->has_changed;
  if (must_look) qos->has_changed = false;
  lock.unlock();
  if (must_look) has_status = poller_->is_ready(&QosHandler::event(*it.handler));
  lock.lock();
  qos->may_be_served = false;
  lock.unlock();
  listener->note_served();
  // Fast DDS forgets by how much a status has changed when it gets a listener, so take it first.
  std::shared_ptr<void> status = has_status ? qos->take(*it.handler) : nullptr;
  if (!needs_listener) return status;
  listener->install(slot_of(it.handler));
  // Of the matches since the look above, Fast DDS replays only those that it has counted as new.
  const rmw_event_type_t type = type_of(*it.handler);
  if (is_fast_dds() &&
      (type == RMW_EVENT_PUBLICATION_MATCHED || type == RMW_EVENT_SUBSCRIPTION_MATCHED) &&
      poller_->is_ready(&QosHandler::event(*it.handler))) {
    qos->on_ready();
  }
  // Cyclone DDS replays every event that had no listener, taken or not.
  lock.lock();
  qos->needs_listener = false;
  qos->may_be_served = qos->has_changed && !is_fast_dds();
  return status;
}

}  // namespace tactus_rclcpp::detail
