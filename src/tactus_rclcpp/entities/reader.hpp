#pragma once

#include "tactus_rclcpp/entities/listener.hpp"
#include "tactus_rclcpp/poller.hpp"

namespace tactus_rclcpp::detail {

/// Keeps a port told of what one queue of the middleware holds: a subscription's messages, a
/// service's requests or a client's replies. It counts on its listener while that has heard of
/// everything. After any doubt it asks a wait set, until the queue has once been empty.
///
/// Thread safety: one `take` at a time, beside any other call. All but `disconnect` need the entity
/// to be locked.
class Reader {
public:
  /// `poller` will poll `owner`, which has to pass that on.
  Reader(Poller::Handle handle, Slot slot, std::size_t depth, std::shared_ptr<Poller> poller,
         Pollable& owner);

  /// With `at_once`, an event is never left in the publishing worker's slot.
  void connect(tactus::detail::EventSink& sink, bool at_once);
  void disconnect();
  /// With `has_new_reader`, it tells the middleware of the listener again in any case.
  void poll(bool has_new_reader = false);

  [[nodiscard]] Listener& listener() const { return *listener_; }

  /// Returns what `attempt` does. If that throws, the data is offered again a little later.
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
      is_count_unsure_ = true;
      poller_->request(owner_, Poller::retry_interval);
      throw;
    }
  }

private:
  void listen();
  void look_for_more();

  const std::shared_ptr<Listener> listener_;
  std::atomic<bool> is_count_unsure_{false};
  const Poller::Handle handle_;
  const std::shared_ptr<Poller> poller_;
  Pollable& owner_;
  const Slot slot_;
};

/// The slot in which `entity` keeps `function`, for `handle` to call.
Slot slot_for(std::weak_ptr<const void> entity, std::recursive_mutex& mutex,
              Slot::Function& function, Poller::Handle handle);

}  // namespace tactus_rclcpp::detail
