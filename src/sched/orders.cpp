#include <algorithm>
#include <tactus/order.hpp>

#include "os/clock.hpp"

namespace tactus::orders {
namespace {

class BuiltIn : public Order {
  // The times that edf needs come with deadlines and timers, which have the clock read anyway.
  [[nodiscard]] bool uses_time() const noexcept override { return false; }
};

class RoundRobin final : public BuiltIn {
  Rank rank(const Waiting& waiting) noexcept override {
    const auto kind = static_cast<std::uint64_t>(waiting.callback.kind);
    return {round_ + 1, static_cast<std::int64_t>(kind << 56U | waiting.creation)};
  }
  // A callback that its group held back starts with an old round, which must not turn time back.
  void started(Rank rank) noexcept override { round_ = std::max(round_, rank.major); }
  [[nodiscard]] const char* name() const noexcept override { return "round_robin"; }
  [[nodiscard]] bool works_in_rounds() const noexcept override { return true; }

  std::int64_t round_ = 0;
};

class Fifo final : public BuiltIn {
  Rank rank(const Waiting& /*waiting*/) noexcept override { return {}; }
  [[nodiscard]] const char* name() const noexcept override { return "fifo"; }
};

class Priority final : public BuiltIn {
  Rank rank(const Waiting& waiting) noexcept override {
    return {-waiting.priority, -waiting.stage};
  }
  [[nodiscard]] const char* name() const noexcept override { return "priority"; }
};

class Edf final : public BuiltIn {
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

std::unique_ptr<Order> round_robin() { return std::make_unique<RoundRobin>(); }
std::unique_ptr<Order> fifo() { return std::make_unique<Fifo>(); }
std::unique_ptr<Order> priority() { return std::make_unique<Priority>(); }
std::unique_ptr<Order> edf() { return std::make_unique<Edf>(); }

}  // namespace tactus::orders
