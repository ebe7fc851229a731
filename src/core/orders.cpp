
#include "core/orders.hpp"
#include "os/clock.hpp"

namespace tactus::orders {
namespace {

using detail::StatelessOrder;

class Fifo final : public StatelessOrder {
  Rank rank(const Waiting& /*waiting*/) noexcept override { return {}; }
  [[nodiscard]] const char* name() const noexcept override { return "fifo"; }
};

class Priority final : public StatelessOrder {
  Rank rank(const Waiting& waiting) noexcept override {
    return {-waiting.priority, -waiting.stage};
  }
  [[nodiscard]] const char* name() const noexcept override { return "priority"; }
};

class Edf final : public StatelessOrder {
  Rank rank(const Waiting& waiting) noexcept override {
    TimePoint deadline = waiting.deadline;
    if (deadline == never && waiting.callback.period > Duration::zero()) {
      deadline = detail::os::after(waiting.release, waiting.callback.period);
    }
    return {deadline.time_since_epoch().count(), -waiting.priority};
  }
  [[nodiscard]] const char* name() const noexcept override { return "edf"; }
};

}  // namespace

std::unique_ptr<Order> round_robin() { return std::make_unique<detail::RoundRobin>(); }
std::unique_ptr<Order> fifo() { return std::make_unique<Fifo>(); }
std::unique_ptr<Order> priority() { return std::make_unique<Priority>(); }
std::unique_ptr<Order> edf() { return std::make_unique<Edf>(); }

}  // namespace tactus::orders
