#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <map>
#include <tactus/time.hpp>

#include "os/quick_clock.hpp"

namespace tactus::detail {

struct Worker;

/// The clock of virtual time, and what is still to happen on it. A callback really runs whole at
/// the instant of its start. What it does after consuming time is put off until the clock gets
/// there.
///
/// Thread safety: virtual time has one thread. Any thread may call `active`.
class Simulation {
public:
  /// The clock does not start at zero, which stands for an unknown time.
  static constexpr TimePoint start{std::chrono::seconds(1000)};

  /// The simulation of this process, or null in real time.
  static Simulation* active() noexcept { return active_.load(std::memory_order_relaxed); }
  /// Whether the running callback is ahead of the clock, so that its effects have to be put off.
  static bool is_ahead() noexcept {
    return active() != nullptr && active()->now() > active()->now_;
  }

  Simulation();
  ~Simulation() { active_ = nullptr; }
  Simulation(const Simulation&) = delete;

  /// The time as the running callback sees it.
  [[nodiscard]] TimePoint now() const noexcept { return now_ + ahead_ + transport_; }
  /// Lets `duration` pass: for the running callback if there is one, and else on the clock.
  void pass(Duration duration);
  /// Has `effect` happen at `now()`, on behalf of the running callback.
  void put_off(std::function<void()> effect);
  /// Until the next call of this, `now` is the arrival of a message that is under way for so long,
  /// and effects come from no callback.
  void set_transport(Duration transport) noexcept { transport_ = transport; }

  void begin_callback() noexcept { in_callback_ = true; }
  /// Returns the time at which the callback ends.
  TimePoint end_callback() noexcept;
  [[nodiscard]] TimePoint next_effect() const noexcept;
  /// Sets the clock, and lets happen what is due by then.
  void move_to(TimePoint time);

  /// Traces number callbacks from here, so that they do not depend on what the process did before.
  const std::uint64_t creations_before;
  /// Whether busy pools use their local queues, as in real time, and so leave the exact order.
  bool has_local_queues = false;

private:
  struct Effect {
    Worker* worker;  // Null if it comes from no callback.
    std::function<void()> happen;
  };

  static std::atomic<Simulation*> active_;
  TimePoint now_ = start;
  Duration ahead_{};
  Duration transport_{};
  bool in_callback_ = false;
  std::multimap<TimePoint, Effect> effects_;
};

/// The scheduler's clock.
inline TimePoint quick_now() noexcept {
  const Simulation* simulation = Simulation::active();
  return simulation == nullptr ? os::quick_now() : simulation->now();
}

/// The time after `timeout`, or `never` if that is negative.
inline TimePoint time_in(Duration timeout) noexcept { return os::after(quick_now(), timeout); }

/// Does `effect` at once or, in virtual time, when the running callback has got that far.
template <class Effect>
void at_callback_time(Effect effect) {
  if (Simulation::is_ahead()) {
    Simulation::active()->put_off(std::move(effect));
  } else {
    effect();
  }
}

}  // namespace tactus::detail
