#pragma once

#include "listening/listener.hpp"
#include "listening/poller.hpp"

namespace tactus::detail::listening {

/// Reports to a sink what one queue of the middleware holds: a subscription's messages, a service's
/// requests or a client's replies. The reader trusts its listener's count while the listener has
/// seen every event. After any doubt it asks a wait set, until the queue has once been empty.
///
/// Thread safety: one `take` at a time, beside any other call. All but `disconnect` need the entity
/// to be locked.
class Reader {
public:
  /// `poller` will poll `owner`, which then has to call `poll` here.
  Reader(RclHandle handle, ListenerSlot slot, std::size_t depth, std::shared_ptr<Poller> poller,
         Pollable& owner);

  /// With `at_once`, no event is deferred, since a callback may be about to wait for it.
  void connect(EventSink& sink, bool at_once);
  void disconnect();
  /// With `has_new_reader` the DDS reader may be new, so the listener is installed again.
  void poll(bool has_new_reader = false);

  /// Whether `poll()` would only ask a wait set about `handle()`.
  [[nodiscard]] bool is_idle() const {
    return listener_->is_installed() && listener_->unserved() == 0;
  }
  [[nodiscard]] RclHandle handle() const { return handle_; }
  [[nodiscard]] Listener& listener() const { return *listener_; }

  /// Calls `attempt`, which takes from the queue, and returns its result. If it throws, the data is
  /// offered again a little later.
  template <class Attempt>
  auto take(Attempt attempt) {
    listener_->note_served();
    try {
      auto taken = attempt();
      if (is_count_unsure_.load(std::memory_order_relaxed)) [[unlikely]] {
        look_for_more();
      }
      return taken;
    } catch (...) {
      note_failed_take();
      throw;
    }
  }
  /// Has the data offered again a little later, if it is still there.
  void note_failed_take() {
    is_count_unsure_ = true;
    poller_->request(owner_, Poller::retry_interval);
  }
  /// For a caller that takes by itself: while the count is unsure, look for more after each take.
  [[nodiscard]] bool is_count_unsure() const { return is_count_unsure_; }
  void look_for_more();

private:
  void listen();

  const std::shared_ptr<Listener> listener_;
  std::atomic<bool> is_count_unsure_{false};
  const RclHandle handle_;
  const std::shared_ptr<Poller> poller_;
  Pollable& owner_;
  const ListenerSlot slot_;
};

/// The slot in which `entity` keeps `function`, for `handle` to call.
ListenerSlot slot_for(std::weak_ptr<const void> entity, std::recursive_mutex& mutex,
                      ListenerSlot::Function& function, RclHandle handle);

}  // namespace tactus::detail::listening
