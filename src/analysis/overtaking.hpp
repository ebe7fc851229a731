#pragma once

#include "analysis/orders.hpp"
#include "analysis/window_work.hpp"

namespace tactus::analysis {

/// What a pool's order lets go before an event, on any number of threads. The rules of
/// core/core_fairness.cpp decide this.
class Overtaking {
public:
  Overtaking(const WindowWork& work, const std::vector<Due>& dues, Id pool);

  /// The most calls of `other` that start while an event of `id` waits, because the order ranks
  /// them first. For `id` itself: the event's own call, and all that come before it.
  [[nodiscard]] Ticks calls_ahead(Id id, Id other) const;
  /// Whether that also covers a call of its exclusive group that runs at the release.
  [[nodiscard]] bool counts_running_calls() const { return rule_ == Rule::round_robin; }
  /// For how long any call may start before a callback that has become ready: in a busy pool,
  /// until the local queues are recalled. Zero in a pool that never has those.
  [[nodiscard]] Ticks out_of_order() const { return out_of_order_; }

private:
  enum class Rule { any, round_robin, fifo, priority, edf };

  [[nodiscard]] Ticks earlier(Id id) const;
  [[nodiscard]] Ticks rankings(Id id) const;
  [[nodiscard]] Ticks by_arrival(Id id, Id other) const;
  [[nodiscard]] Ticks by_deadline(Id id, Id other) const;
  [[nodiscard]] bool is_serial(Id id) const;

  const WindowWork& work_;
  const std::vector<Callback>& callbacks_;
  const std::vector<Due>& dues_;
  Ticks threads_;
  bool keeps_event_order_;
  Rule rule_ = Rule::any;
  Ticks out_of_order_ = 0;
};

/// False if events can pile up beyond what a job's ring holds, which get their places later.
bool keeps_event_order(const WindowWork& work, Id pool);

}  // namespace tactus::analysis
