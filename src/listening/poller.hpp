#pragma once

#include <atomic>
#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <span>
#include <variant>
#include <vector>

#include "listening/wait_set.hpp"
#include "util/first_error.hpp"

namespace tactus::detail::listening {

/// What a wait set can be asked about.
using RclHandle = std::variant<const rcl_subscription_t*, const rcl_service_t*, const rcl_client_t*,
                               const rcl_event_t*>;

/// A source, or other part of a way in, that the poller calls. A shared pointer must own it.
class Pollable : public std::enable_shared_from_this<Pollable> {
public:
  virtual ~Pollable() = default;
  /// Installs the entity's listener again if it is gone, and reports the work that no listener has.
  /// It runs on a worker, perhaps beside the entity's own callback.
  virtual void poll() = 0;
  /// If a poll has nothing to do unless a wait set finds one handle ready, this sets `handle` and
  /// returns its owner. The poller then asks about many at once, and polls only the ready ones.
  virtual std::shared_ptr<const void> lock_if_idle(RclHandle& /*handle*/) { return nullptr; }
  /// Called when the spin call ends, if `Poller::pause_after_spin` asked: stop holding the entity.
  virtual void pause() noexcept {}

private:
  friend class Poller;
  // The poller's lock guards these.
  std::optional<std::list<std::weak_ptr<Pollable>>::iterator> place_;  // In `all_`, once added.
  std::optional<TimePoint> requested_for_;
  bool will_pause_ = false;
};

/// An event is only a hint, and can be lost with its listener. So the poller has each entity of one
/// executor polled about once a second, and sooner on request. It runs in an internal job.
///
/// Thread safety: any thread may call, also from listeners, but only one at a time `run`.
class Poller {
public:
  /// How soon to try again what has failed, or to look where no listener can be had.
  static constexpr Duration retry_interval = std::chrono::milliseconds(10);

  explicit Poller(RclContext context) : context_(std::move(context)) {}

  /// An event of `sink` must lead to a call of `run`. Without one, only `is_ready` does anything.
  void connect(SinkPtr sink);
  /// Has `pollable` polled in each round. Does nothing if it has been added already.
  void add(Pollable& pollable);
  void remove(Pollable& pollable);
  /// Has `pollable` polled after `delay`, or when a spin call begins if that is sooner. Replaces
  /// the last request. With `forever` it is polled whenever the poller next runs, which wakes
  /// nobody.
  void request(Pollable& pollable, Duration delay = {});
  /// Polls what is due. If some throw, the first exception is rethrown after all have been polled.
  void run();

  void before_spin(bool may_sleep);
  void after_spin();
  /// False in `spin_some` and `spin_all`, which need no thread to wait for anything.
  [[nodiscard]] bool may_sleep() const { return may_sleep_; }
  void pause_after_spin(Pollable& pollable);

  /// Whether a wait set finds the handle ready; false after shutdown. No listener may call this.
  bool is_ready(RclHandle handle);
  /// The same for many at once: calls `on_ready` with the index of each handle that is ready.
  void find_ready(std::span<const RclHandle> handles,
                  const std::function<void(std::size_t)>& on_ready);

private:
  using List = std::list<std::weak_ptr<Pollable>>;
  void collect_due(TimePoint now);
  void poll_batch(std::span<const std::weak_ptr<Pollable>> batch, FirstError& errors);
  void plan_next_run();
  void arm(TimePoint due);

  const RclContext context_;
  std::atomic<bool> may_sleep_{true};
  std::vector<std::weak_ptr<Pollable>> due_;  // For `run`. `before_spin` makes room in it.

  os::Mutex wait_set_mutex_;
  std::optional<WaitSet> wait_set_;

  os::Mutex mutex_;  // Guards the rest.
  SinkPtr sink_;
  List all_;
  List::iterator next_ = all_.end();  // Where the round that is under way goes on.
  TimePoint next_round_ = never;
  TimePoint armed_for_ = never;
  bool spin_has_begun_ = false;
  std::vector<std::weak_ptr<Pollable>> requested_;
  std::vector<std::weak_ptr<Pollable>> to_pause_;
};

}  // namespace tactus::detail::listening
