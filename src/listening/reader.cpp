#include "listening/reader.hpp"

#include "os/log.hpp"

namespace tactus::detail::listening {
namespace {

auto setter_of(const rcl_subscription_t* /*kind*/) {
  return rcl_subscription_set_on_new_message_callback;
}
auto setter_of(const rcl_service_t* /*kind*/) { return rcl_service_set_on_new_request_callback; }
auto setter_of(const rcl_client_t* /*kind*/) { return rcl_client_set_on_new_response_callback; }
auto setter_of(const rcl_event_t* /*kind*/) { return rcl_event_set_callback; }

}  // namespace

ListenerSlot slot_for(std::weak_ptr<const void> entity, std::recursive_mutex& mutex,
                      ListenerSlot::Function& function, RclHandle handle) {
  const auto set_in_rcl = [handle](rcl_event_callback_t callback, const void* data) {
    return std::visit([&](auto* it) { return setter_of(it)(it, callback, data); }, handle);
  };
  return {.entity = std::move(entity),
          .mutex = &mutex,
          .function = [&function]() -> auto& { return function; },
          .set_in_rcl = set_in_rcl,
          .is_service = std::holds_alternative<const rcl_service_t*>(handle)};
}

Reader::Reader(RclHandle handle, ListenerSlot slot, std::size_t depth,
               std::shared_ptr<Poller> poller, Pollable& owner)
    : listener_(std::make_shared<Listener>(depth)),
      handle_(handle),
      poller_(std::move(poller)),
      owner_(owner),
      slot_(std::move(slot)) {}

void Reader::connect(EventSink& sink, bool at_once) {
  const auto on_event = [&sink, at_once](std::size_t count) {
    count == 1 && !at_once ? sink.release_one() : sink.release(count);
  };
  const auto on_removed = [this](bool is_destroyed) {
    if (!is_destroyed) poller_->request(owner_);
  };
  listener_->set_handlers({on_event, on_removed});
  listen();
}

void Reader::disconnect() { listener_->retire(); }

void Reader::poll(bool has_new_reader) {
  if (has_new_reader || !listener_->is_installed()) return listen();
  if (listener_->unserved() != 0 || !poller_->is_ready(handle_)) return;
  listener_->may_have_disabled_function(slot_) ? look_for_more() : listen();
}

// The middleware's count of the events before a listener cannot be trusted: it leaves out those
// that an earlier listener has counted, and may include some that have been taken since.
void Reader::listen() {
  std::size_t inherited = 0;
  try {
    inherited = listener_->install(slot_);
  } catch (const std::exception& error) {
    os::warn_once("listener", std::string("polling an entity every 10 ms: ") + error.what());
    poller_->request(owner_, Poller::retry_interval);
  }
  if (!poller_->is_ready(handle_)) return;
  is_count_unsure_ = true;
  if (inherited != 0 || listener_->unserved() == 0) {
    listener_->announce(std::max<std::size_t>(inherited, 1));
  }
}

// A failed take proves nothing: it may have used up a reply to another client, or a duplicate.
void Reader::look_for_more() {
  if (listener_->unserved() != 0) return;
  is_count_unsure_ = false;
  if (!poller_->is_ready(handle_)) return;
  is_count_unsure_ = true;
  listener_->announce(1);
}

}  // namespace tactus::detail::listening
