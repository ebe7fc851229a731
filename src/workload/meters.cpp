#include "workload/meters.hpp"

#include <utility>

#include "os/clock.hpp"

namespace tactus::workload {

using namespace std::chrono_literals;

TimePoint TimerMeter::release(TimePoint now) {
  const Duration period = result.info.period;
  // The scheduler read its clock a moment before we did, so it may have skipped one period less.
  const TimePoint due = now < due_ ? due_ - period : due_;
  if (now >= due_) due_ = detail::os::next_on_grid(due_, period, now).due;
  return due;
}

void TimerMeter::count(TimePoint start) {
  if (result.calls++ > 0) result.interval.add(start - last_start_);
  last_start_ = start;
}

InputMeter::InputMeter(InputResult names, std::size_t senders, bool is_sampled)
    : result(std::move(names)),
      senders_(std::max<std::size_t>(senders, 1)),
      is_sampled_(is_sampled) {}

std::uint64_t InputMeter::count(const Header& header, TimePoint now) {
  ++result.traffic.received;
  const std::uint64_t missed = count_gap(header);
  const Duration latency = now - header.stamp;
  const auto whole = std::chrono::floor<std::chrono::microseconds>(latency);
  if (is_sampled_) {
    result.traffic.lost = 0;
  } else if (whole > std::min<Duration>(header.period, 50ms)) {
    ++result.traffic.too_late;
    return missed;
  } else if (whole > std::min<Duration>(header.period / 5, 5ms)) {
    ++result.traffic.late;
  }
  result.latency.add(latency);
  return missed;
}

std::uint64_t InputMeter::count_gap(const Header& header) {
  Sender& sender = senders_[header.sender < senders_.size() ? header.sender : 0];
  if (header.sequence < sender.next && header.stamp <= sender.stamp) {
    // It was overtaken on another thread, and taken for lost then.
    if (result.traffic.lost > 0) --result.traffic.lost;
    return 0;
  }
  // A newer message with a lower number is from a sender that has been restarted.
  const std::uint64_t missed = header.sequence - std::min(header.sequence, sender.next);
  sender = {header.sequence + 1, header.stamp};
  result.traffic.lost += missed;
  return missed;
}

void ChainMeter::count(Duration latency, std::uint64_t drops) {
  const detail::os::Guard guard(mutex_);
  result_.latency.add(latency);
  latencies_.add(std::max(latency, 0ns));  // The clocks of two hosts may disagree.
  result_.drops += drops;
  if (chain.deadline != forever && latency > chain.deadline) ++result_.deadline_misses;
}

ChainResult ChainMeter::result() {
  const detail::os::Guard guard(mutex_);
  const auto percentile = [&](double share) {
    return std::clamp(latencies_.percentile(share), result_.latency.min(), result_.latency.max());
  };
  result_.p50 = percentile(0.50);
  result_.p95 = percentile(0.95);
  result_.p99 = percentile(0.99);
  return result_;
}

}  // namespace tactus::workload
