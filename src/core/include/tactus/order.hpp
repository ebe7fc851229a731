#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <tactus/callback.hpp>
#include <tactus/time.hpp>

namespace tactus {

/// A callback that waits for a worker, and the oldest of its pending events.
struct Waiting {
  const CallbackInfo& callback;
  std::uint64_t creation;  ///< Rises with the order in which callbacks were created.
  std::uint64_t arrival;   ///< Rises with the order in which events arrived.
  int priority;            ///< 0 to 99, from the schedule.
  int stage;               ///< 1 for the first callback of a chain, and so on; 0 off chains.
  TimePoint release;       ///< When the event arrived, if the order `uses_time()`.
  TimePoint deadline;      ///< The earliest of its own and its chains', or `never`.
};

/// A place in the queue. The lowest `major` runs first, then the lowest `minor`, then the oldest.
struct Rank {
  std::int64_t major = 0;
  std::int64_t minor = 0;
};

/// Chooses which waiting callback of a pool runs next, by ranking each as it joins the queue.
/// Groups and wake-ups are the scheduler's business, so no order can break them.
///
/// Calls come from any thread, one at a time, under the scheduler's lock: be quick, and call
/// nothing of Tactus.
class Order {
public:
  virtual ~Order() = default;
  [[nodiscard]] virtual Rank rank(const Waiting& waiting) noexcept = 0;
  /// The callback that was given `rank` has been handed to a worker.
  virtual void started(Rank /*rank*/) noexcept {}
  [[nodiscard]] virtual const char* name() const noexcept { return "custom"; }
  /// False saves reading the clock for each event.
  [[nodiscard]] virtual bool uses_time() const noexcept { return true; }
  /// True: `spin_some` runs each waiting callback once. False: it runs each pending event.
  [[nodiscard]] virtual bool works_in_rounds() const noexcept { return false; }
};

/// Makes one order for each pool that asks.
using OrderFactory = std::function<std::unique_ptr<Order>()>;

namespace orders {

/// rclcpp's rule: each callback that is ready now runs once, by kind and creation; then again.
std::unique_ptr<Order> round_robin();
/// The oldest event.
std::unique_ptr<Order> fifo();
/// The highest priority, then the latest stage of a chain, then the oldest.
std::unique_ptr<Order> priority();
/// The earliest deadline; a periodic callback that has none is due when its period ends.
/// Callbacks without either follow, by priority.
std::unique_ptr<Order> edf();

}  // namespace orders
}  // namespace tactus
