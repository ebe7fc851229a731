#pragma once

// What a trace shows of its program: how long its calls take, and which callback releases which.

#include "analysis/call_times.hpp"
#include "analysis/model.hpp"

namespace tactus::analysis {

using Calls = std::vector<const recording::Call*>;

struct SeenCall {
  const recording::Call* call;
  CallTime time;
  bool sends = false;  ///< It is the sender of another call.
  bool works = true;   ///< False if it only stored its message for a join.
};

/// The calls of a callback that one other callback, or one join, has released.
struct Link {
  Id sender;  ///< For a join, its first member.
  Calls calls{};
  Ticks chances = 1;    ///< The calls in which the sender did work.
  Ticks per_call = 1;   ///< The most that one call of the sender has released.
  Ticks every = 1;      ///< No two senders were fewer calls apart than this.
  Ticks transport = 0;  ///< The longest time from the end of a sender to the release.
  /// The sender sent about as often as `every` allows, and the link closes no loop. So it can
  /// stand for these calls without overstating them.
  bool is_regular = false;
  bool closes_loop = false;
};

struct SeenCallback {
  std::vector<SeenCall> calls{};  ///< By their start.
  std::vector<Link> links{};
  Calls without_link{};  ///< Released by a clock, or from outside the traces.
  Ids receivers{};       ///< Those that have a link from it; for a join, at its first member.
  Id join = none;        ///< Into `Observation::joins`.
  int executor = 0;
};

/// It points into its trace, which is from `recording::combine`.
struct Observation {
  explicit Observation(const recording::Recording& its_trace);

  /// The first member of its join, or itself.
  [[nodiscard]] Id sender_of(Id id) const {
    return callbacks[id].join == none ? id : joins[callbacks[id].join].front();
  }
  /// The callbacks that act as this sender: those of its join, or itself.
  [[nodiscard]] Ids members(Id sender) const {
    return callbacks[sender].join == none ? Ids{sender} : joins[callbacks[sender].join];
  }
  /// Those of their calls that did work, by their start.
  [[nodiscard]] std::vector<const SeenCall*> working_calls(Id sender) const;
  /// The subscriptions that get messages from `senders`, and are in the node of `reader`.
  [[nodiscard]] Ids stores_for(Id reader, const Ids& senders) const;
  /// A period, and the least jitter with which it explains the releases of these calls. If `period`
  /// is zero, their mean gap is taken.
  [[nodiscard]] Task rhythm_of(Calls calls, Ticks period) const;

  const recording::Recording& trace;
  std::vector<SeenCallback> callbacks;
  std::vector<Ids> joins;
  std::map<int, Executor> executors;
  std::vector<int> executors_of_pools;
  Duration first = recording::longest_time;  ///< The earliest release,
  Duration last = -recording::longest_time;  ///< and the latest end.
};

}  // namespace tactus::analysis
