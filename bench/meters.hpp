#pragma once

// Clocks, counters and samples, the same for every executor.

#include <atomic>
#include <ctime>

#include "program.hpp"

namespace bench {

inline Duration now() { return std::chrono::steady_clock::now().time_since_epoch(); }
Duration cpu_time(clockid_t clock = CLOCK_PROCESS_CPUTIME_ID);
inline double in_us(Duration time) { return static_cast<double>(time.count()) / 1e3; }

/// Counts at the cost of a plain addition. One thread at a time may add; any may read.
class alignas(64) Counter {
public:
  void add(std::uint64_t amount = 1) { value_.store(value() + amount, std::memory_order_relaxed); }
  [[nodiscard]] std::uint64_t value() const { return value_.load(std::memory_order_relaxed); }

private:
  std::atomic<std::uint64_t> value_{0};
};

/// One thread at a time may use it. The summaries throw if there are too few samples.
class Samples {
public:
  Samples() { values_.reserve(4096); }
  void add(double value) { values_.push_back(value); }

  [[nodiscard]] std::size_t count() const { return values_.size(); }
  [[nodiscard]] double mean() const;
  [[nodiscard]] double deviation() const;
  /// By nearest rank.
  [[nodiscard]] double percentile(double percent) const;
  [[nodiscard]] double median() const { return percentile(50); }

private:
  void need(std::size_t least) const;
  std::vector<double> values_;
};

/// What the time under measurement cost.
struct Usage {
  Duration elapsed{};
  Duration cpu{};          ///< Of all threads but the one that measures.
  Duration spinner_cpu{};  ///< Of the thread that called `spin`.
  std::uint64_t count = 0;
  double resident_kb = 0;

  [[nodiscard]] double percent(Duration part) const { return 100 * in_us(part) / in_us(elapsed); }
  [[nodiscard]] double per_second() const;
  /// Throws if nothing was counted.
  [[nodiscard]] double ns_per_count(Duration total) const;
  /// CPU, memory and the rate of what was counted.
  [[nodiscard]] Figures load() const;
};

struct Subject {
  std::function<void()> spin;
  std::function<void()> cancel;
  std::function<std::uint64_t()> count;
};

/// Spins on another thread, lets it warm up, and measures with `measuring` set.
Usage measure(const Options& options, const Subject& subject, std::atomic<bool>& measuring);

}  // namespace bench
