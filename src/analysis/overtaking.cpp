#include "analysis/overtaking.hpp"

#include "dispatch/local_queues.hpp"

namespace tactus::analysis {

bool keeps_event_order(const WindowWork& work, Id pool) {
  return std::ranges::all_of(work.contention[pool].members, [&](Id id) {
    const Ticks pending = demand(work.flow.releases(id), work.responses[id]);
    return std::min(work.model.callbacks[id].depth, pending) <=
           static_cast<Ticks>(detail::Job::most_events_kept);
  });
}

Overtaking::Overtaking(const WindowWork& work, const std::vector<Due>& dues, Id pool)
    : work_(work),
      callbacks_(work.model.callbacks),
      dues_(dues),
      threads_(static_cast<Ticks>(work.model.pools[pool].threads)),
      keeps_event_order_(keeps_event_order(work, pool)) {
  const std::string& order = work.model.pools[pool].order;
  if (order == "priority") rule_ = Rule::priority;
  if (order == "round_robin") rule_ = Rule::round_robin;
  if (order == "fifo") rule_ = Rule::fifo;
  if (order == "edf" && keeps_event_order_) rule_ = Rule::edf;
  // Calls can be shorter than their work, so any such pool can become busy.
  if (threads_ > 1 && (rule_ == Rule::round_robin || rule_ == Rule::fifo)) {
    out_of_order_ = detail::LocalQueues::period.count();
  }
}

Ticks Overtaking::calls_ahead(Id id, Id other) const {
  if (id == other) return plus(earlier(id), 1);
  const auto rank = [&](Id each) {
    return std::pair(callbacks_[each].priority, callbacks_[each].stage);
  };
  switch (rule_) {
    // A callback whose call ends goes behind those that wait. One that may overlap with itself can
    // start in this round and in the next before a call of it ends.
    case Rule::round_robin: return times(rankings(id), is_serial(other) ? 1 : 2);
    case Rule::fifo: return by_arrival(id, other);
    case Rule::priority:
      return rank(other) == rank(id)  ? by_arrival(id, other)
             : rank(other) > rank(id) ? unbounded
                                      : 0;
    case Rule::edf: return by_deadline(id, other);
    default: return unbounded;
  }
}

bool Overtaking::is_serial(Id id) const {
  return threads_ == 1 || callbacks_[id].exclusive ||
         callbacks_[id].info.kind == CallbackKind::task;
}

// The events of its own callback that an event finds at its release.
Ticks Overtaking::earlier(Id id) const {
  return excess(
      std::min(work_.pending(id), plus(callbacks_[id].depth, is_serial(id) ? 1 : threads_)), 1);
}

// How often a callback can get a new place in the order while one of its events waits: when an
// earlier call ends and, if calls may overlap, also when one starts.
Ticks Overtaking::rankings(Id id) const {
  if (callbacks_[id].has_unseen_events) return callbacks_[id].depth;
  return plus(
      1, is_serial(id) ? std::min(earlier(id), callbacks_[id].depth - 1) : times(2, earlier(id)));
}

// Only what waits when the event gets its place. It gets a new one if its callback is periodic, or
// has a full queue at the end of a call.
Ticks Overtaking::by_arrival(Id id, Id other) const {
  if (!keeps_event_order_) return unbounded;
  const bool can_be_full =
      callbacks_[id].has_unseen_events || work_.pending(id) > callbacks_[id].depth;
  const Ticks places = can_be_full ? rankings(id) : 1;
  return times(places, std::min(callbacks_[other].depth, work_.pending(other)));
}

Ticks Overtaking::by_deadline(Id id, Id other) const {
  const Due& own = dues_[id];
  const Due& rival = dues_[other];
  if (own.within == unbounded && rival.within == unbounded) {
    const int lead = callbacks_[other].priority - callbacks_[id].priority;
    return lead == 0 ? by_arrival(id, other) : lead > 0 ? unbounded : 0;
  }
  if (own.within > farthest_deadline || rival.may_be_sooner) return unbounded;
  if (rival.within == unbounded) return 0;
  // Its events that had not ended at the release, and are due no later.
  return demand(work_.flow.releases(other),
                excess(plus(work_.responses[other], own.within, 1), rival.within));
}

}  // namespace tactus::analysis
