#pragma once

// What is measured at a timer, at an input, and at the end of a chain.

#include <vector>

#include "os/mutex.hpp"
#include "stats/histogram.hpp"
#include "workload/message.hpp"
#include "workload/results.hpp"
#include "workload/system.hpp"

namespace tactus::workload {

class TimerMeter {
public:
  explicit TimerMeter(const CallbackInfo& info) : result{info} {}

  void expect_first(TimePoint due) { due_ = due; }
  [[nodiscard]] TimePoint due() const { return due_; }
  /// When the call that starts `now` was due. Periods that it has missed are skipped.
  TimePoint release(TimePoint now);
  void count(TimePoint start);

  TimerResult result;

private:
  TimePoint due_;
  TimePoint last_start_;
};

class InputMeter {
public:
  /// `is_sampled`: only the newest message is wanted, so none is late or lost.
  InputMeter(InputResult names, std::size_t senders, bool is_sampled);

  /// Returns how many messages of its sender were missed just before this one.
  std::uint64_t count(const Header& header, TimePoint now);

  InputResult result;

private:
  struct Sender {
    std::uint64_t next = 0;
    TimePoint stamp{};
  };
  std::uint64_t count_gap(const Header& header);

  std::vector<Sender> senders_;
  bool is_sampled_;
};

/// Any thread may call.
class ChainMeter {
public:
  explicit ChainMeter(const MeasuredChain& its_chain)
      : chain(its_chain),
        result_{chain.name, chain.deadline, chain.from_start, chain.to_start, chain.known_as} {}

  void count(Duration latency, std::uint64_t drops);
  [[nodiscard]] ChainResult result();

  const MeasuredChain& chain;

private:
  detail::os::Mutex mutex_;
  ChainResult result_;
  detail::Histogram latencies_;
};

}  // namespace tactus::workload
