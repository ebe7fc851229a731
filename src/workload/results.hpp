#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <tactus/callback.hpp>
#include <tactus/statistics.hpp>
#include <vector>

namespace tactus::workload {

/// The count, mean, deviation and extremes of durations, in fixed memory.
class Spread {
public:
  void add(Duration sample) {
    if (count_++ == 0) first_ = min_ = max_ = sample;
    min_ = std::min(min_, sample);
    max_ = std::max(max_, sample);
    const auto offset = static_cast<double>((sample - first_).count());
    sum_ += offset;
    squares_ += offset * offset;
  }
  Spread& operator+=(const Spread& other) {
    if (count_ == 0) return *this = other;
    if (other.count_ == 0) return *this;
    const auto shift = static_cast<double>((other.first_ - first_).count());
    const auto n = static_cast<double>(other.count_);
    sum_ += other.sum_ + n * shift;
    squares_ += other.squares_ + 2 * shift * other.sum_ + n * shift * shift;
    count_ += other.count_;
    min_ = std::min(min_, other.min_);
    max_ = std::max(max_, other.max_);
    return *this;
  }

  [[nodiscard]] std::uint64_t count() const { return count_; }
  [[nodiscard]] Duration min() const { return min_; }
  [[nodiscard]] Duration max() const { return max_; }
  [[nodiscard]] Duration mean() const {
    return first_ + Duration(count_ == 0 ? 0 : std::llround(sum_ / static_cast<double>(count_)));
  }
  /// The sample standard deviation.
  [[nodiscard]] Duration deviation() const {
    if (count_ < 2) return {};
    const auto n = static_cast<double>(count_);
    return Duration(std::llround(std::sqrt(std::max(0.0, squares_ - sum_ * sum_ / n) / (n - 1))));
  }

private:
  std::uint64_t count_ = 0;
  Duration min_{};
  Duration max_{};
  Duration first_{};  // The sums are of offsets from this, so that a small deviation stays exact.
  double sum_ = 0;
  double squares_ = 0;
};

struct Traffic {
  std::uint64_t received = 0;
  std::uint64_t lost = 0;      ///< Gaps in the sequence numbers.
  std::uint64_t late = 0;      ///< After a fifth of the period or 5 ms, but not too late.
  std::uint64_t too_late = 0;  ///< After the period or 50 ms.

  Traffic& operator+=(const Traffic& other) {
    return *this = {received + other.received, lost + other.lost, late + other.late,
                    too_late + other.too_late};
  }
};

/// What arrived at a subscription, a task's input, a service, or a client.
struct InputResult {
  std::string node;
  std::string name;
  CallbackKind kind;
  Traffic traffic{};
  Spread latency{};  ///< Of those that were not too late. At a client: of the round trip.
};

struct TimerResult {
  CallbackInfo info;
  std::uint64_t calls = 0;
  Spread interval{};  ///< From the start of one call to that of the next. Jitter is its deviation.
};

struct ChainResult {
  [[nodiscard]] const std::string& name_in_traces() const {
    return known_as.empty() ? name : known_as;
  }

  std::string name;
  Duration deadline = forever;
  bool from_start = false;  ///< These three are as in its MeasuredChain.
  bool to_start = false;
  std::string known_as{};
  Spread latency{};
  Duration p50{};
  Duration p95{};
  Duration p99{};
  std::uint64_t drops = 0;
  std::uint64_t deadline_misses = 0;
  /// The figures above follow the data. These follow the calls, as a trace does. Only a run on one
  /// executor that writes a trace, or counts as if it did, has them.
  std::optional<ChainStatistics> in_trace{};
};

struct Results {
  Duration elapsed{};  ///< On the run's own clock, up to when the timers stopped.
  bool interrupted = false;
  std::uint64_t published = 0;  ///< Messages, requests and replies.
  Traffic traffic{};            ///< Of all `inputs`.
  double cpu_percent = 0;       ///< Of one core.
  std::uint64_t max_rss_kb = 0;
  std::vector<InputResult> inputs{};
  std::vector<TimerResult> timers{};  ///< Periodic tasks too.
  std::vector<ChainResult> chains{};
};

}  // namespace tactus::workload
